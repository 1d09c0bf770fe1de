// `lasttab/test`: starts an app as a real process, for a test that opens its pages and watches it exit.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import spawn from 'cross-spawn';
import { checkOptions, checkValue, milliseconds, pathOrUrl, text } from './base/check.js';
import { LasttabError } from './base/errors.js';
import type { CloseReason } from './base/protocol.js';
import { STARTER_VARIABLE, type StarterNews } from './base/starter.js';
import { after, formatDuration, until } from './base/time.js';
import { signalProcess, taskkill } from './wrap/command/processes.js';

export interface StartOptions {
  cwd?: string | URL;
  /** Added to the test's own environment. */
  env?: NodeJS.ProcessEnv;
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
  readonly exited: Promise<Exit>;
  /** Shuts it down as SIGTERM does, if it is still running. */
  stop(): Promise<Exit>;
}

/** Resolves once the app can be opened. It opens no browser, and has a port and a state folder of its own. */
export async function start(
  command: string,
  args: readonly string[] = [],
  options: StartOptions = {},
): Promise<StartedApp> {
  checkValue('The command', command, text);
  checkValue('The arguments', args, ['an array of strings', (value) => Array.isArray(value)]);
  const env = ['an object', (value: unknown) => typeof value === 'object'] as const;
  checkOptions('start', options, { cwd: pathOrUrl, env, timeout: milliseconds });
  const { cwd, timeout = 30_000 } = options;

  const folder = mkdtempSync(join(tmpdir(), 'lasttab-state-'));
  const report = join(folder, 'report');
  writeFileSync(report, '');
  const child = spawn(command, args, {
    cwd,
    stdio: ['pipe', 'pipe', 'pipe'],
    env: {
      ...process.env,
      BROWSER: 'none',
      XDG_STATE_HOME: folder,
      ...options.env,
      [STARTER_VARIABLE]: report,
    },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr])
    stream?.setEncoding('utf8').on('data', (more) => {
      output += more;
    });

  let exit: Exit | undefined;
  let news: StarterNews[] = [];
  const latest = <Name extends StarterNews['event']>(
    name: Name,
  ): Extract<StarterNews, { event: Name }> | undefined => {
    if (!exit)
      news = readFileSync(report, 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    return news.findLast((one): one is Extract<StarterNews, { event: Name }> => one.event === name);
  };
  /** A runner such as npm may not pass a signal on, so the app itself gets one too. */
  const signalAll = (signal: NodeJS.Signals): void => {
    const app = latest('closed') ? undefined : latest('ready')?.pid;
    for (const pid of exit ? [] : new Set([app, child.pid])) {
      if (pid && process.platform === 'win32') void taskkill(pid);
      else if (pid) signalProcess(pid, signal);
    }
  };
  const abandon = (): void => signalAll('SIGTERM');
  process.on('exit', abandon);

  const exited = new Promise<Exit>((resolve) => {
    const end = (code: number): void => {
      exit ??= { code, reason: latest('closed')?.reason };
      process.off('exit', abandon);
      rmSync(folder, { recursive: true, force: true });
      resolve(exit);
    };
    child.on('error', (error) => {
      output += error.message;
      end(127);
    });
    child.on('close', (code, signal) => end(code ?? 128 + constants.signals[signal ?? 'SIGKILL']));
  });
  const stop = (): Promise<Exit> => {
    signalAll('SIGTERM');
    return exited.finally(after(timeout, () => signalAll('SIGKILL')));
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
    exited,
    stop,
    get output() {
      return output;
    },
  };
}
