// `run`: `launch` for a program that is the app, and so owns its process and its terminal.
import { basename, dirname, resolve } from 'node:path';
import { ErrorLog } from './app/error-log.js';
import { failToStart, own } from './app/owner.js';
import { Reporter } from './app/reporter.js';
import type { Session } from './app/session.js';
import { packed } from './base/environment.js';
import type { App, LaunchOptions } from './base/types.js';
import { checkedFor, startApp } from './launch.js';
import { TOKEN_PARAM } from './shared/protocol.js';

/**
 * Launches the app, prints its address and its messages, and exits when it ends. In a second launch, and where the app
 * cannot start, it exits and never resolves.
 */
export async function run<Events = unknown, Messages = unknown>(
  given: LaunchOptions,
): Promise<App<Events, Messages>> {
  const reporter = new Reporter({ stacks: true });
  const { name, open, browser }: Partial<LaunchOptions> = Object(given);
  const program = packed() ? process.execPath : entryFolder();
  const log = new ErrorLog(
    typeof name === 'string' ? name : basename(program),
    open !== false && browser !== 'none',
  );
  packed()?.handOver();
  try {
    const { root, exit = true, ...options } = checkedFor('run', given);
    const beside = typeof root === 'string' ? resolve(entryFolder(), root) : root;
    const { session, server } = await startApp({ ...options, root: beside });
    keepErrors(session, log);
    const ended = own(session, { reporter, exits: exit || !server, catchesCrashes: true });
    reporter.ready(session.name, session.app.url);
    if (!server) await ended;
    return session.app as App<Events, Messages>;
  } catch (error) {
    log.add(error);
    return failToStart(error, reporter);
  }
}

function keepErrors({ app, shutdown, tabs }: Session, log: ErrorLog): void {
  const ended = new AbortController();
  shutdown.onRelease(() => ended.abort());
  log.secret = new URL(app.url).searchParams.get(TOKEN_PARAM) ?? undefined;
  app.on('error', (error) => log.add(error));
  for (const warning of packed()?.warnings ?? []) void log.showNow(warning);
  app.on('notice', async ({ code, message }) => {
    if (code !== 'no-browser' && code !== 'open-failed') return;
    // The address has the token in it, which other users could read from the box's command line.
    const fix = 'Install a browser, or name one in the variable BROWSER.';
    const wasSeen = await log.showNow(message.replace('Open the address yourself.', fix), ended.signal);
    if (wasSeen && !tabs.hasBeenReached) shutdown.close({ reason: 'no-tab' });
  });
}

/** As Node itself found the script: through a link, or by a folder's package.json. */
function entryFolder(): string {
  const script = resolve(process.argv[1] ?? 'script');
  try {
    return dirname(process.getBuiltinModule('node:module').createRequire(script).resolve(script));
  } catch {
    return dirname(script);
  }
}
