// Runs the wrapped command as nearly as can be as it would run by itself, and sees to its end.
import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import spawnAnywhere from 'cross-spawn';
import { COMMAND_MARK } from '../../base/environment.js';
import { LasttabError, systemCode } from '../../base/errors.js';
import { randomSecret } from '../../base/secrets.js';
import type { Shutdown } from '../../shutdown/shutdown.js';
import { listProcesses } from '../../system/processes.js';
import type { Listener } from '../../system/system.js';
import { builtScript } from './helpers.js';
import { stopCommand } from './stop.js';
import { hasTerminal, openPseudoTerminal, watchGroupSignals } from './terminal.js';
import { HAS_GROUPS, ProcessTree, type TreeFacts } from './tree.js';

export interface CommandSetup extends Pick<TreeFacts, 'stopSignal' | 'scratch'> {
  words: string[];
  /** Added to our own environment. */
  env: NodeJS.ProcessEnv;
  /** Where its stdout goes. */
  stdout: NodeJS.WriteStream;
  /** Gets each stream of its output, which is also passed on. */
  read(output: Readable): void;
  exited(exitCode: number): void;
  failed(error: LasttabError): void;
  say(line: string): void;
}

export interface Command {
  /** Whatever of the command listens there ends with it, detached or not. */
  claimPort(port: number): void;
  /** Nothing, where the system does not say. */
  listeners(): Promise<Listener[] | undefined>;
}

/** Resolves with nothing if it did not start. */
export async function runCommand(setup: CommandSetup, shutdown: Shutdown): Promise<Command | undefined> {
  const [file = '', ...args] = setup.words;
  // Without a terminal, a session of its own lets its requests drain before it hears of a signal.
  const sharesGroup = HAS_GROUPS && hasTerminal();
  const terminal = HAS_GROUPS && setup.stdout.isTTY ? await openPseudoTerminal(setup.stdout) : undefined;
  if (shutdown.ending) return void terminal?.close();

  const { stopSignal, scratch } = setup;
  // The watchdog gets these as JSON, which has no Infinity.
  const patience = Math.min(shutdown.timeout, Number.MAX_SAFE_INTEGER);
  const facts = {
    mark: randomSecret(),
    startedAt: Date.now(),
    sharesGroup,
    ports: [],
    stopSignal,
    patience,
    scratch,
  };
  const child = spawnAnywhere(file, args, {
    stdio: ['inherit', terminal?.fd ?? 'pipe', (process.stderr.isTTY && terminal?.fd) || 'pipe'],
    detached: HAS_GROUPS && !sharesGroup,
    // Through a pipe, Python holds its lines back.
    env: { PYTHONUNBUFFERED: '1', ...process.env, ...setup.env, [COMMAND_MARK]: facts.mark },
  });
  if (terminal) closeSync(terminal.fd);
  const outputs = [
    passOn(terminal?.output ?? child.stdout, setup.stdout, shutdown),
    passOn(child.stderr, process.stderr, shutdown),
  ].flat();
  for (const output of outputs) setup.read(output);
  child.on('error', (error) => setup.failed(explain(file, error)));
  child.on('exit', (code, signal) => setup.exited(code ?? 128 + constants.signals[signal ?? 'SIGKILL']));
  if (child.pid === undefined) return void terminal?.close();

  const tree = new ProcessTree({ ...facts, pid: child.pid });
  child.on('exit', () => tree.rootExited());
  const watchdog = startWatchdog(tree.facts);
  const learn = (news: Partial<TreeFacts>): unknown =>
    watchdog.stdin?.write(`${JSON.stringify(Object.assign(tree.facts, news))}\n`);
  const knowsGroup = sharesGroup && ownGroup().then((terminalGroup) => learn({ terminalGroup }));
  const sharedOurSignal = sharesGroup ? watchGroupSignals() : async () => false;
  shutdown.onRelease(async () => {
    await knowsGroup;
    await stopCommand(
      { name: file, child, tree, outputs, terminal, sharedOurSignal, say: setup.say },
      shutdown,
    );
    watchdog.kill('SIGKILL');
  });
  return {
    claimPort: (port) => void learn({ ports: [...new Set([...tree.facts.ports, port])] }),
    listeners: () => tree.listeners(),
  };
}

/** The command waits for a slow reader as it would by itself, until the app ends: then it must be free to finish. */
function passOn(output: Readable | null, to: NodeJS.WriteStream, shutdown: Shutdown): Readable[] {
  if (!output) return [];
  const resume = (): unknown => output.resume();
  let isBroken = false;
  to.on('drain', resume).on('error', () => {
    isBroken = true;
    resume();
  });
  shutdown.onStop(resume);
  return [
    output.on('data', (chunk) => to.write(chunk) || isBroken || shutdown.ending || output.pause()).resume(),
  ];
}

async function ownGroup(): Promise<number | undefined> {
  return (await listProcesses(0)).find(({ pid }) => pid === process.pid)?.group;
}

function startWatchdog(facts: TreeFacts): ChildProcess {
  const watchdog = spawn(process.execPath, [builtScript('watchdog'), JSON.stringify(facts)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    windowsHide: true,
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  watchdog.stdin.on('error', () => {});
  return watchdog;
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
