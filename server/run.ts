// `run`: `launch` for a program that is the app, and so owns its process and its terminal.
import { dirname, resolve } from 'node:path';
import type { Session } from './app/session.js';
import { Reporter } from './app/terminal/reporter.js';
import type { App } from './base/app.js';
import { failure, LasttabError } from './base/errors.js';
import type { LaunchOptions } from './base/options.js';
import { checkedFor, startApp } from './launch.js';
import { exitAfterOutput, exitCodeFor, ignoreOutputErrors } from './shutdown/exit.js';

/**
 * Launches the app, prints its address and its messages, and exits when it ends. In a second launch, and where the app
 * cannot start, it exits and never resolves.
 */
export async function run<Events = unknown>(given: LaunchOptions): Promise<App<Events>> {
  const reporter = new Reporter({ stacks: true });
  ignoreOutputErrors();
  try {
    const { root, exit = true, ...options } = checkedFor('run', given);
    const beside = typeof root === 'string' ? resolve(entryFolder(), root) : root;
    const { session, server } = await startApp({ ...options, root: beside });
    reporter.ready(session.name, session.app.url);
    reporter.follow(session.app);
    const ended = own(session, reporter, exit || !server);
    if (!server) await ended;
    return session.app as App<Events>;
  } catch (error) {
    if (!(error instanceof LasttabError)) throw error;
    reporter.error(error.message);
    return exitAfterOutput(exitCodeFor(error));
  }
}

async function own({ shutdown }: Session, reporter: Reporter, exits: boolean): Promise<void> {
  // Node brings a rejection that nobody has handled here too.
  const crash = (cause: unknown): void => {
    shutdown.fail(failure('uncaught', 'The app has failed', cause));
    shutdown.close({ reason: 'error' });
    process.exitCode = 1;
  };
  process.on('uncaughtException', crash);
  const { reason, exitCode } = await shutdown.closed;
  reporter.closed(reason);
  if (exitCode !== 0) process.exitCode = exitCode;
  if (!exits) return void process.off('uncaughtException', crash);
  // Code that awaits `closed` runs first.
  await new Promise(setImmediate);
  await exitAfterOutput(Number(process.exitCode ?? 0));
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
