// `lasttab/test`: starts an app as a real process, for a test that opens its pages and watches it exit.

import type { ChildProcess } from 'node:child_process';
import { appendFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import spawn from 'cross-spawn';
import { checkOptions, checkValue, milliseconds, pathOrUrl, text } from './base/check.js';
import { linesIn, type Report, STARTER_VARIABLE, type Starter } from './base/environment.js';
import { LasttabError } from './base/errors.js';
import { after, formatDuration, until } from './base/time.js';
import type { CloseReason } from './shared/protocol.js';
import { exitCodeOf, isUnusedPid, signalProcess } from './system/processes.js';
import { outputOf, SYSTEM32 } from './system/programs.js';
import { startHelper } from './wrap/command/helpers.js';

/** A child of the app may keep its output open. */
const OUTPUT_WAIT = 500;
const ON_WINDOWS = process.platform === 'win32';

export interface StartOptions {
  cwd?: string | URL;
  /** Added to the test's own environment. */
  env?: NodeJS.ProcessEnv;
  /** The app's `dataFolder`, such as that of an earlier start. Default: a fresh one. */
  dataFolder?: string;
  /** For the app to be ready, and later for it to stop. Default 30 s. */
  timeout?: number;
}

export interface Exit {
  /** 128 and the signal's number, if one has killed it. */
  code: number;
  /** Nothing, if it has gone without shutting down. */
  reason: CloseReason | undefined;
}

export interface StartedApp {
  /** Opens the app. It includes the token. */
  readonly url: string;
  /** All that it has printed so far, on both streams. */
  readonly output: string;
  /** It lasts until the test's process ends. */
  readonly dataFolder: string;
  readonly exited: Promise<Exit>;
  /** Answers the app's next dialog, or the one that is waiting. `null` is Cancel. */
  answerDialog(answer: string | readonly string[] | null): void;
  /** Shuts it down as SIGTERM does, if it is still running. */
  stop(): Promise<Exit>;
}

/** Resolves once the app can be opened. It opens no browser, and has a port and folders of its own. */
export async function start(
  command: string,
  args: readonly string[] = [],
  options: StartOptions = {},
): Promise<StartedApp> {
  checkValue('The command', command, text);
  checkValue('The arguments', args, ['an array of strings', (value) => Array.isArray(value)]);
  const env = ['an object', (value: unknown) => typeof value === 'object'] as const;
  checkOptions('start', options, { cwd: pathOrUrl, env, dataFolder: text, timeout: milliseconds });
  const { cwd, timeout = 30_000 } = options;

  const folder = mkdtempSync(join(guard().folder, 'app-'));
  const [reports, answers, state] = [join(folder, 'reports'), join(folder, 'answers'), join(folder, 'state')];
  const starter: Starter = {
    reports,
    answers,
    dataFolder: resolve(options.dataFolder ?? join(folder, 'data')),
  };
  for (const file of [reports, answers]) writeFileSync(file, '');
  mkdirSync(starter.dataFolder, { recursive: true });
  const child = spawn(command, args, {
    cwd,
    // In a group of its own, so that its children can be ended too. Windows ends them along with this process.
    detached: !ON_WINDOWS,
    env: {
      ...process.env,
      BROWSER: 'none',
      XDG_STATE_HOME: state,
      ...options.env,
      [STARTER_VARIABLE]: JSON.stringify(starter),
    },
  });
  release(child);
  if (child.pid) guard().watch(child.pid);
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding('utf8').on('data', (more) => {
      output += more;
    });

  let exit: Exit | undefined;
  const latest = <Name extends Report['event']>(name: Name): Extract<Report, { event: Name }> | undefined =>
    linesIn<Report>(reports).findLast((one): one is Extract<Report, { event: Name }> => one.event === name);
  const exited = new Promise<number>((done) => {
    child.on('exit', (code, signal) => done(exitCodeOf(code, signal)));
    child.on('error', (error) => {
      output += error.message;
      done(127);
    });
  }).then(async (code) => {
    // A runner such as npm may be gone before the app is.
    const isQuiet = (): boolean =>
      [child.stdout, child.stderr].every((stream) => stream?.destroyed !== false);
    const isAppGone = (): boolean =>
      latest('closed') !== undefined || isUnusedPid(latest('ready')?.pid ?? Number(child.pid));
    while (!(await until(isQuiet, OUTPUT_WAIT)) && !isAppGone()) await sleep(OUTPUT_WAIT, 0, { ref: false });
    exit = { code, reason: latest('closed')?.reason };
    rmSync(state, { recursive: true, force: true });
    return exit;
  });
  /** A runner may not pass a signal on, so the app itself gets one too. */
  const signalAll = (signal: 'SIGTERM' | 'SIGKILL'): void => {
    const app = latest('closed') ? undefined : latest('ready')?.pid;
    const group = signal === 'SIGKILL' && !ON_WINDOWS && child.pid ? -child.pid : child.pid;
    for (const pid of exit ? [] : new Set([app, group])) {
      if (pid && ON_WINDOWS) void outputOf(`${SYSTEM32}\\taskkill.exe`, ['/T', '/F', '/PID', `${pid}`]);
      else if (pid) signalProcess(pid, signal);
    }
  };
  const stop = (): Promise<Exit> => {
    signalAll('SIGTERM');
    const cancels = [after(timeout, () => signalAll('SIGKILL')), after(2 * timeout, () => {})];
    return exited.finally(() => cancels.map((cancel) => cancel()));
  };

  await until(() => exit !== undefined || latest('ready') !== undefined, timeout);
  const url = latest('ready')?.url;
  if (url === undefined) {
    const what = exit
      ? `ended with code ${exit.code} before it was ready`
      : `was not ready within ${formatDuration(timeout)}`;
    await stop();
    throw new LasttabError(
      'command-failed',
      `"${[command, ...args].join(' ')}" ${what}. It printed:\n${output}`,
    );
  }
  return {
    url,
    stop,
    dataFolder: starter.dataFolder,
    get exited() {
      // A test that has nothing else to wait for would end before the app has.
      void exited.then(after(timeout, () => {}));
      return exited;
    },
    get output() {
      return output;
    },
    answerDialog(answer) {
      const paths = [answer ?? []].flat();
      for (const path of paths) checkValue('A dialog’s answer', path, text);
      appendFileSync(answers, `${JSON.stringify(paths.map((path) => resolve(path)))}\n`);
    },
  };
}

/** A test that fails never gets to stop its app, and must still end. */
function release(child: ChildProcess): void {
  child.unref();
  for (const stream of child.stdio) (stream as Socket | null)?.unref();
}

let guarding: { folder: string; watch(pid: number): void } | undefined;

/** One process for all apps, which clears up after this one however it ends. */
function guard(): NonNullable<typeof guarding> {
  if (guarding) return guarding;
  const folder = mkdtempSync(join(tmpdir(), 'lasttab-started-'));
  const sweeper = startHelper('sweeper', folder);
  release(sweeper);
  guarding = { folder, watch: (pid) => void sweeper.stdin?.write(`${pid}\n`) };
  return guarding;
}
