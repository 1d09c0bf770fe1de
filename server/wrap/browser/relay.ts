// A command that opens its own tab would open it past lasttab. So its browser is a stand-in that tells us the address.
import { createServer } from 'node:net';
import { delimiter } from 'node:path';
import { isSameSecret, randomSecret } from '../../base/secrets.js';
import { onPath } from '../../desktop/find-browser.js';
import { listen } from '../../http/listen.js';
import { builtScript } from '../built-script.js';
import { forwardedTo } from './forwarding-page.js';
import { writeOpeners } from './openers.js';
import { REAL_BROWSER_VARIABLE, RELAY_VARIABLE } from './variables.js';

const LONGEST_ADDRESS = 65_536;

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
      if (url && isSameSecret(text.slice(0, secret.length), secret)) opened(forwardedTo(url) ?? url);
    });
  });
  const port = await listen(server.unref(), 0);
  const address = {
    [RELAY_VARIABLE]: `${port}:${secret}`,
    [REAL_BROWSER_VARIABLE]: process.env[REAL_BROWSER_VARIABLE] ?? process.env.BROWSER ?? '',
  };
  const script = builtScript('open-url');
  const scratch = writeOpeners([process.execPath, script], address);
  const env = {
    ...address,
    BROWSER: process.platform === 'win32' || onPath(script) ? script : 'none',
    ...(scratch ? { PATH: `${scratch}${delimiter}${process.env.PATH ?? '/usr/bin:/bin'}` } : {}),
    // Streamlit would otherwise stop at a prompt, and on Windows open a second tab.
    STREAMLIT_SERVER_HEADLESS: process.env.STREAMLIT_SERVER_HEADLESS ?? 'true',
  };
  return { env, scratch };
}
