// `launch`, and `run`, which is the same for a program that is the app, and so owns its process and its terminal.

import { basename, dirname, resolve } from 'node:path';
import { ErrorLog } from './app/error-log.js';
import { checked, headersRule } from './app/options.js';
import { failToStart, own } from './app/owner.js';
import { Reporter } from './app/reporter.js';
import type { Session } from './app/session.js';
import { siteOf } from './app/site.js';
import { startApp } from './app/start.js';
import { address, callback, flag, pathOrUrl, port, type Rule } from './base/check.js';
import { packed } from './base/environment.js';
import { attempt } from './base/errors.js';
import type { App, CommonOptions, LaunchOptions } from './base/types.js';
import { apiRule } from './calls/functions.js';

const RULES: Record<Exclude<keyof LaunchOptions, keyof CommonOptions>, Rule> = {
  root: pathOrUrl,
  api: apiRule,
  vite: flag,
  handler: callback,
  upgrade: callback,
  headers: headersRule,
  spa: flag,
  port,
  host: address,
  localhost: flag,
  auth: flag,
  singleInstance: flag,
};

/** Serves an app on loopback, opens it in the browser, and shuts down when its last tab closes. */
export async function launch<Events = unknown, Messages = unknown>(
  given: LaunchOptions,
): Promise<App<Events, Messages>> {
  const options = checked('launch', given, RULES);
  const session = await startApp(options, await siteOf(options));
  void own(session, { exits: options.exit });
  return session.app as App<Events, Messages>;
}

/**
 * Launches the app, prints its address and its messages, and exits when it ends. In a second launch, and where the app
 * cannot start, it exits and never resolves.
 */
export async function run<Events = unknown, Messages = unknown>(
  given: LaunchOptions,
): Promise<App<Events, Messages>> {
  const reporter = new Reporter({ stacks: true });
  const { name, open, browser }: Partial<LaunchOptions> = Object(given);
  const program = basename(packed() ? process.execPath : entryFolder());
  const log = new ErrorLog(typeof name === 'string' ? name : program, open !== false && browser !== 'none');
  packed()?.handOver();
  try {
    const { root, exit = true, ...options } = checked('run', given, RULES);
    const beside = typeof root === 'string' ? resolve(entryFolder(), root) : root;
    const session = await startApp(options, await siteOf({ ...options, root: beside }));
    const isLaterLaunch = session.run.welcome !== undefined;
    keepErrors(session, log);
    const ended = own(session, { reporter, exits: exit || isLaterLaunch, catchesCrashes: true });
    reporter.ready(session.name, session.url);
    if (isLaterLaunch) await ended;
    return session.app as App<Events, Messages>;
  } catch (error) {
    log.add(error);
    return failToStart(error, reporter);
  }
}

function keepErrors({ app, shutdown, tabs, run }: Session, log: ErrorLog): void {
  log.secret = run.auth?.token;
  app.on('error', (error) => log.add(error));
  for (const warning of packed()?.warnings ?? []) void log.showNow(warning);
  app.on('notice', async ({ code, message }) => {
    if (code !== 'no-browser' && code !== 'open-failed') return;
    // The address has the token in it, which other users could read from the box's command line.
    const fix = 'Install a browser, or name one in the variable BROWSER.';
    const wasSeen = await log.showNow(message.replace('Open the address yourself.', fix), shutdown.released);
    if (wasSeen && !tabs.hasBeenReached) shutdown.close({ reason: 'no-tab' });
  });
}

/** As Node itself found the script: through a link, or by a folder's package.json. */
function entryFolder(): string {
  const script = resolve(process.argv[1] ?? 'script');
  const { createRequire } = process.getBuiltinModule('node:module');
  return dirname(attempt(() => createRequire(script).resolve(script)) ?? script);
}
