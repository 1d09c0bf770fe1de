// A tool that pays no heed to `BROWSER`, or never gets it, still ends up running one of the desktop's openers by its
// name. `PATH` is the one variable that every runner passes on, so stand-ins for those openers go first on it.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onPath } from '../../desktop/find-browser.js';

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

/** `relay` hands an address to lasttab, given `env`. Returns the folder, or nothing where there can be none. */
export function writeOpeners(relay: string[], env: Record<string, string>): string | undefined {
  if (process.platform === 'win32') return undefined;
  const settings = Object.entries({ ...env, NODE_OPTIONS: '', PATH: process.env.PATH ?? '' });
  const handOver = `${settings.map(([name, value]) => `${name}=${quoted(value)}`).join(' ')} exec ${relay.map(quoted).join(' ')} "$last"`;
  const taking = (patterns: string[]): string =>
    `for last; do :; done\ncase "$last" in ${patterns.join('|')}) ${handOver};; esac`;
  try {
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
  } catch {
    return undefined;
  }
}
