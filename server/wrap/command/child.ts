// Runs the wrapped command, and ends all of it.
import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import spawnAnywhere from 'cross-spawn';
import { COMMAND_MARK } from '../../base/command-mark.js';
import { LasttabError, systemCode } from '../../base/errors.js';
import { randomSecret } from '../../base/secrets.js';
import type { Shutdown } from '../../shutdown/shutdown.js';
import { stopCommand } from './stop.js';
import { HAS_GROUPS, ProcessTree, type TreeRoot } from './tree.js';

export interface ChildEvents {
  output(chunk: Buffer, from: 'stdout' | 'stderr'): void;
  exited(exitCode: number): void;
  failed(error: LasttabError): void;
}

export function runCommand(command: string[], port: number, shutdown: Shutdown, events: ChildEvents): void {
  const [file = '', ...args] = command.map((word) => word.replaceAll('{port}', `${port}`));
  const [mark, startedAt] = [randomSecret(), Date.now()];
  const child = spawnAnywhere(file, args, {
    stdio: ['inherit', 'pipe', 'pipe'],
    // A session of its own keeps Ctrl-C from stopping it before its requests have drained.
    detached: HAS_GROUPS,
    env: {
      // Its output goes through a pipe, where programs drop their colours and Python holds lines back.
      ...(process.stdout.isTTY && !process.env.NO_COLOR ? { FORCE_COLOR: '1' } : {}),
      PYTHONUNBUFFERED: '1',
      ...process.env,
      PORT: `${port}`,
      BROWSER: 'none',
      [COMMAND_MARK]: mark,
    },
  });
  child.stdout?.on('data', (chunk: Buffer) => events.output(chunk, 'stdout'));
  child.stderr?.on('data', (chunk: Buffer) => events.output(chunk, 'stderr'));
  child.on('error', (error) => events.failed(explain(file, error)));
  child.on('exit', (code, signal) => events.exited(code ?? 128 + constants.signals[signal ?? 'SIGKILL']));
  if (child.pid === undefined) return;

  const root = { pid: child.pid, mark, startedAt };
  const watchdog = startWatchdog(root);
  const tree = new ProcessTree(root);
  child.on('exit', () => tree.rootExited());
  shutdown.onRelease(async () => {
    await stopCommand({ name: file, child, tree }, shutdown);
    watchdog.kill('SIGKILL');
  });
}

function startWatchdog(root: TreeRoot): ChildProcess {
  // The build puts this file among the chunks, and the watchdog a level up.
  const script = fileURLToPath(new URL(/* @vite-ignore */ '../watchdog.js', import.meta.url));
  return spawn(process.execPath, [script, JSON.stringify(root)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    windowsHide: true,
    env: { ...process.env, NODE_OPTIONS: '' },
  });
}

function explain(file: string, cause: Error): LasttabError {
  const hint = /\s/.test(file)
    ? 'No shell is involved: give the command and its arguments as separate words.'
    : 'Check its name, and that it is on PATH.';
  const why =
    systemCode(cause) === 'ENOENT'
      ? `was not found. ${hint}`
      : `could not be run (${systemCode(cause)}). Check that it is an executable file.`;
  return new LasttabError('command-failed', `The command "${file}" ${why}`, { cause });
}
