// A command that opens its own tab would open it past lasttab. So its browser is a stand-in that tells us the address.

import { mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { REAL_BROWSER_VARIABLE, RELAY_VARIABLE } from '../../base/environment.js';
import { attempt } from '../../base/errors.js';
import { isSameSecret, randomSecret } from '../../base/secrets.js';
import { onPath } from '../../desktop/find-browser.js';
import { listen } from '../../http/listen.js';
import { builtScript } from '../command/helpers.js';
import { localUrl } from '../servers/printed.js';

const LONGEST_ADDRESS = 65_536;
const LONGEST_PAGE = 64 * 1024;

/** Resolves with the variables that the command needs, and a folder to remove after it. It listens until the process ends. */
export async function relayBrowser(
  opened: (url: URL) => void,
): Promise<{ env: NodeJS.ProcessEnv; scratch: string | undefined }> {
  const secret = randomSecret();
  const server = createServer((socket) => {
    let text = '';
    socket.setEncoding('utf8').unref();
    socket.on('error', () => {});
    socket.on('data', (more) => {
      text += more;
      if (text.length > LONGEST_ADDRESS) socket.destroy();
    });
    socket.on('end', () => {
      const url = URL.parse(text.slice(secret.length + 1));
      if (url && isSameSecret(text.slice(0, secret.length), secret))
        opened(attempt(() => forwardedTo(url)) ?? url);
    });
  });
  const port = await listen(server.unref(), 0);
  const address = {
    [RELAY_VARIABLE]: `${port}:${secret}`,
    [REAL_BROWSER_VARIABLE]: process.env[REAL_BROWSER_VARIABLE] ?? process.env.BROWSER ?? '',
  };
  const script = builtScript('open-url');
  // Windows has no such openers. Elsewhere, with nowhere to write them, `BROWSER` must do.
  const scratch =
    process.platform === 'win32'
      ? undefined
      : attempt(() => writeOpeners([process.execPath, script], address));
  const env = {
    ...address,
    BROWSER: process.platform === 'win32' || onPath(script) ? script : 'none',
    ...(scratch ? { PATH: `${scratch}${delimiter}${process.env.PATH ?? '/usr/bin:/bin'}` } : {}),
    // Streamlit would otherwise stop at a prompt, and on Windows open a second tab.
    STREAMLIT_SERVER_HEADLESS: process.env.STREAMLIT_SERVER_HEADLESS ?? 'true',
  };
  return { env, scratch };
}

/** Each gets a stand-in where it is installed. They are what `xdg-open` runs on each desktop, and macOS's own. */
const OPENERS =
  'xdg-open open gio gvfs-open gnome-open mate-open exo-open kde-open kde-open5 kfmclient dde-open enlightenment_open sensible-browser wslview';
/** What `xdg-open` falls back to where it knows of no desktop. These always get one. */
const FALLBACKS = ['x-www-browser', 'www-browser'];
/** Anything else, such as a picture or another site, is left to the real program. */
const LOCAL = ['localhost', '127.', '0.0.0.0', '\\[::1\\]'].flatMap((host) => [
  `http://${host}*`,
  `https://${host}*`,
]);

const quoted = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

/**
 * A tool that pays no heed to `BROWSER`, or never gets it from a runner such as Turborepo, still ends up running one of the
 * desktop's openers by its name. `PATH` is the one variable that every runner passes on, so stand-ins for those openers go
 * first on it. `relay` hands an address to lasttab, given `env`. Returns their folder.
 */
function writeOpeners(relay: string[], env: Record<string, string>): string {
  const settings = Object.entries({ ...env, NODE_OPTIONS: '', PATH: process.env.PATH ?? '' });
  const handOver = `${settings.map(([name, value]) => `${name}=${quoted(value)}`).join(' ')} exec ${relay.map(quoted).join(' ')} "$last"`;
  const taking = (patterns: string[]): string =>
    `for last; do :; done\ncase "$last" in ${patterns.join('|')}) ${handOver};; esac`;
  const folder = mkdtempSync(join(tmpdir(), 'lasttab-openers-'));
  const write = (name: string, lines: string, always = false): void => {
    const real = onPath(name);
    const script = `#!/bin/sh\n${lines}\n${real ? `exec ${quoted(real)} "$@"` : 'exit 1'}\n`;
    if (real || always) writeFileSync(join(folder, name), script, { mode: 0o700 });
  };
  const local = taking([...LOCAL, 'file:*.html']);
  // Opening is only one of the things that `gio` does.
  for (const name of OPENERS.split(' '))
    write(name, name === 'gio' ? `if [ "$1" = open ]; then\n${local}\nfi` : local);
  for (const name of FALLBACKS) write(name, taking(['http:*', 'https:*', 'file:*.html']), true);
  // With no desktop, `xdg-open` would first ask this for the browser, and run that by its full path.
  write(
    'xdg-mime',
    'case "$*" in "query default x-scheme-handler/http"*) grep -qs xdg-open /proc/$PPID/cmdline && exit;; esac',
  );
  return folder;
}

/** Where a `file:` page sends the browser, if that is on this machine. Jupyter opens one to keep its key off a command line. */
function forwardedTo(page: URL): URL | undefined {
  const stats = page.protocol === 'file:' ? statSync(page) : undefined;
  if (!stats?.isFile() || stats.size > LONGEST_PAGE) return undefined;
  const tag = /<meta[^>]*http-equiv=["']?refresh[^>]*>/i.exec(readFileSync(page, 'utf8'))?.[0];
  return localUrl(/url=['"]?([^\s"'>]+)/i.exec(tag ?? '')?.[1]?.replaceAll('&amp;', '&') ?? '');
}
