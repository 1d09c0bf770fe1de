// `run`: `launch` for a program that is the app, and so owns its process and its terminal.
import { dirname, resolve } from 'node:path';
import { failToStart, own } from './app/owner.js';
import { Reporter } from './app/terminal/reporter.js';
import type { App } from './base/app.js';
import type { LaunchOptions } from './base/options.js';
import { checkedFor, startApp } from './launch.js';

/**
 * Launches the app, prints its address and its messages, and exits when it ends. In a second launch, and where the app
 * cannot start, it exits and never resolves.
 */
export async function run<Events = unknown, Messages = unknown>(
  given: LaunchOptions,
): Promise<App<Events, Messages>> {
  const reporter = new Reporter({ stacks: true });
  try {
    const { root, exit = true, ...options } = checkedFor('run', given);
    const beside = typeof root === 'string' ? resolve(entryFolder(), root) : root;
    const { session, server } = await startApp({ ...options, root: beside });
    const ended = own(session, { reporter, exits: exit || !server, catchesCrashes: true });
    reporter.ready(session.name, session.app.url);
    if (!server) await ended;
    return session.app as App<Events, Messages>;
  } catch (error) {
    return failToStart(error, reporter);
  }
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
