// The one owner of a process that is the app: it reports, sets the exit code, and sees to it that the process ends.

import { type StdioOptions, spawn } from 'node:child_process';
import { attempt, failure, LasttabError } from '../base/errors.js';
import type { Closed } from '../base/types.js';
import { askedExit } from '../shutdown/process.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { POWERSHELL } from '../system/programs.js';
import type { Reporter } from './reporter.js';
import type { Session } from './session.js';

/** For the threads of an app that has already run out of time. */
const LAST_WAIT = 1000;
const FORCED = 'lasttab: A thread is stuck in native code, so the process is ended by force.';

interface Ownership {
  exits: boolean | undefined;
  /** Without one, nothing is printed. */
  reporter?: Reporter;
  /** An uncaught exception or rejection takes the usual way out. */
  catchesCrashes?: boolean;
  /** None of the user's code runs in it, so no thread can be stuck. */
  isAllOurs?: boolean;
  /** Takes the place of the last line. */
  conclude?(closed: Closed): Promise<Outcome>;
}

export interface Outcome {
  exitCode: number;
  /** Whatever is still queued for stdout will never be read. */
  hasLostStdout?: boolean;
}

/** Every entry point calls this once. It resolves only where the process stays. */
export async function own({ app, shutdown }: Session, ownership: Ownership): Promise<void> {
  const { exits, reporter, catchesCrashes, isAllOurs, conclude } = ownership;
  // Node brings a rejection that nobody has handled here too.
  const crash = (cause: unknown): void => {
    shutdown.fail(failure('uncaught', 'The app has failed', cause));
    shutdown.close({ reason: 'error' });
    process.exitCode = 1;
  };
  if (catchesCrashes) process.on('uncaughtException', crash);
  if (reporter) ignoreOutputErrors();
  reporter?.follow(app);

  const closed = await shutdown.closed;
  const isLeftToCaller = shutdown.ending?.byCaller;
  if (!conclude && !isLeftToCaller) reporter?.closed(closed.reason);
  const { exitCode, hasLostStdout } = conclude ? await conclude(closed) : (closed as Outcome);
  const asked = askedExit();
  // Other code's `process.exit` keeps its own code, except that it cannot make a failure a success.
  const code = asked?.code === undefined ? exitCode : asked.code || Number(closed.errors !== undefined);
  if (code !== 0 && (reporter || exits || asked)) process.exitCode = code;
  if (!asked && (!exits || isLeftToCaller)) return void process.off('uncaughtException', crash);

  // Code that awaits `closed` runs first.
  await new Promise(setImmediate);
  await flush(hasLostStdout ? [process.stderr] : [process.stdout, process.stderr]);
  // As the last listener, so that the time which the app's own take does not count.
  if (!isAllOurs) process.once('exit', () => killAfter(timeForThreads(shutdown, closed)));
  process.exit();
}

/** For what ends before there is an app. */
export async function exitWith(exitCode: number): Promise<never> {
  ignoreOutputErrors();
  await flush([process.stdout, process.stderr]);
  process.exit(exitCode);
}

/** An error that is not ours is thrown on. */
export function failToStart(error: unknown, reporter: Reporter): Promise<never> {
  if (!(error instanceof LasttabError)) throw error;
  reporter.error(error.message);
  reporter.closed('error');
  return exitWith(error.code === 'invalid-option' ? 2 : 1);
}

/** A closed terminal or pipe must not cut the shutdown short. */
function ignoreOutputErrors(): void {
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
}

/** A pipe may be read slowly, or not at all any more. */
function flush(streams: NodeJS.WriteStream[]): Promise<unknown> {
  return Promise.all(
    streams.map((stream) => new Promise((done) => stream.on('error', done).write('', done))),
  );
}

function timeForThreads({ forced, timeout }: Shutdown, { errors = [] }: Closed): number {
  return forced.aborted || errors.some(({ code }) => code === 'drain-timeout') ? LAST_WAIT : timeout;
}

/**
 * `process.exit` waits for every worker, and for the thread pool. A thread inside native code cannot be stopped, and
 * no script runs meanwhile, so only another process can set a limit. That one goes when we do: on Windows because Node
 * takes its children along, and elsewhere as its stdin closes. It is no copy of Node, which an executable does not have.
 */
function killAfter(ms: number): void {
  if (ms === Infinity) return;
  const seconds = Math.max(Math.ceil(ms / 1000), 1);
  const onWindows = `$app = Get-Process -Id ${process.pid} -ErrorAction Stop; if (-not $app.WaitForExit(${seconds}000)) { [Console]::Error.WriteLine('${FORCED}'); $app.Kill() }`;
  const elsewhere = `(trap '' PIPE; sleep ${seconds} && { echo '${FORCED}' >&2; kill -9 ${process.pid}; }) & read _; kill 0`;
  const stdio: StdioOptions = ['pipe', 'ignore', 'inherit'];
  // Windows throws at once for a program that policy blocks. The exit then has no limit.
  attempt(() =>
    process.platform === 'win32'
      ? spawn(POWERSHELL, ['-NoProfile', '-Command', onWindows], { stdio, windowsHide: true })
      : spawn('/bin/sh', ['-c', elsewhere], { stdio, detached: true, env: { PATH: '/bin:/usr/bin' } }),
  );
}
