// Runs the wrapped command as nearly as can be as it would run by itself. At shutdown it ends it, and says what is left.

import type { ChildProcess } from 'node:child_process';
import { closeSync } from 'node:fs';
import type { Readable } from 'node:stream';
import spawn from 'cross-spawn';
import type { Reporter } from '../../app/reporter.js';
import { COMMAND_MARK } from '../../base/environment.js';
import { LasttabError, systemCode } from '../../base/errors.js';
import { randomSecret } from '../../base/secrets.js';
import { onAbort, until } from '../../base/time.js';
import type { Shutdown } from '../../shutdown/shutdown.js';
import { exitCodeOf, inspect, type ProcessRow } from '../../system/processes.js';
import { askToStop } from './ask-to-stop.js';
import { startHelper } from './helpers.js';
import { hasTerminal, openPseudoTerminal, watchGroupSignals } from './terminal.js';
import { HAS_GROUPS, type PoliteSignal, ProcessTree, type TreeFacts } from './tree.js';

/** For killed processes to go, and for their last output to arrive. */
const LAST_WAIT = 2000;
/** The same, where a process that stays may hold the output open. */
const OUTPUT_WAIT = 100;
/** For a Windows command to act on Ctrl-C. A batch file never does: it asks whether to terminate. */
const CONSOLE_WAIT = 2000;
/** At a terminal, Jupyter answers Ctrl-C with this, and carries on. */
const QUESTION = /Shut ?down this .* \(y\/\[n\]\)\?/;

export class Command {
  /** The streams of its output, which are also passed on. */
  readonly outputs: Readable[] = [];
  /** Nothing, unless it has started. */
  tree: ProcessTree | undefined;
  readonly #shutdown: Shutdown;
  readonly #reporter: Reporter;
  #watchdog: ChildProcess | undefined;

  constructor(shutdown: Shutdown, reporter: Reporter) {
    this.#shutdown = shutdown;
    this.#reporter = reporter;
  }

  /** `env` is added to our own environment. */
  async start(
    [file = '', ...args]: string[],
    env: NodeJS.ProcessEnv,
    given: Pick<TreeFacts, 'stopSignal' | 'scratch'>,
    exited: (exitCode: number) => void,
  ): Promise<void> {
    const [shutdown, stdout] = [this.#shutdown, this.#reporter.stream];
    // At a terminal it stays in the terminal's process group, so that keys reach it and it can ask for a password.
    // Without one, a session of its own lets its requests drain before it hears of a signal.
    const sharesGroup = HAS_GROUPS && hasTerminal();
    const terminal = HAS_GROUPS && stdout.isTTY ? await openPseudoTerminal(stdout) : undefined;
    if (shutdown.ending) return terminal?.close();

    // The watchdog gets these as JSON, which has no Infinity.
    const patience = Math.min(shutdown.timeout, Number.MAX_SAFE_INTEGER);
    const facts = { ...given, mark: randomSecret(), startedAt: Date.now(), sharesGroup, ports: [], patience };
    const child = spawn(file, args, {
      stdio: ['inherit', terminal?.fd ?? 'pipe', (process.stderr.isTTY && terminal?.fd) || 'pipe'],
      detached: HAS_GROUPS && !sharesGroup,
      // Through a pipe, Python holds its lines back.
      env: { PYTHONUNBUFFERED: '1', ...process.env, ...env, [COMMAND_MARK]: facts.mark },
    });
    if (terminal) closeSync(terminal.fd);
    this.#passOn(terminal?.output ?? child.stdout, stdout);
    this.#passOn(child.stderr, process.stderr);
    child.on('error', (error) => shutdown.close({ reason: 'error', error: explain(file, error) }));
    child.on('exit', (code, signal) => exited(exitCodeOf(code, signal)));
    if (child.pid === undefined) return terminal?.close();

    const tree = new ProcessTree({ ...facts, pid: child.pid });
    child.on('exit', () => tree.rootExited());
    this.tree = tree;
    this.#watchdog = startHelper('watchdog', JSON.stringify(tree.facts));
    const knowsGroup =
      sharesGroup && inspect(process.pid).then((own) => this.#learn({ terminalGroup: own?.group }));
    const sharedOurSignal = sharesGroup ? watchGroupSignals() : async () => false;
    shutdown.lastSteps.push(async () => {
      await knowsGroup;
      const left = HAS_GROUPS
        ? await this.#stopPolitely(file, child, tree, await sharedOurSignal())
        : await this.#stopOnWindows(child, tree);
      const detached = (await tree.detached()).filter(({ pid }) => !left.includes(pid));
      terminal?.close();
      await this.#sayWhatIsLeft(file, tree, left, detached);
      this.#watchdog?.kill('SIGKILL');
    });
  }

  /** Whatever of the command listens there ends with it, detached or not. */
  claimPort(port: number): void {
    if (this.tree) this.#learn({ ports: [...new Set([...this.tree.facts.ports, port])] });
  }

  #learn(facts: Partial<TreeFacts>): void {
    this.#watchdog?.stdin?.write(`${JSON.stringify(Object.assign(this.tree?.facts ?? {}, facts))}\n`);
  }

  /** The command waits for a slow reader as it would by itself, until the app ends: then it must be free to finish. */
  #passOn(output: Readable | null, to: NodeJS.WriteStream): void {
    if (!output) return;
    const { stopping } = this.#shutdown;
    const resume = (): unknown => output.resume();
    let isBroken = false;
    to.on('drain', resume).on('error', () => {
      isBroken = true;
      resume();
    });
    onAbort(stopping, resume);
    output.on('data', (chunk) => to.write(chunk) || isBroken || stopping.aborted || output.pause()).resume();
    this.outputs.push(output);
  }

  /** Descendants inherit its output, so an open pipe shows one that no listing did. */
  readonly #isSilent = (): boolean => this.outputs.every((output) => output.closed);

  /** Resolves with the ids of the processes that are left. */
  async #stopPolitely(
    name: string,
    child: ChildProcess,
    tree: ProcessTree,
    heard: boolean,
  ): Promise<number[]> {
    const shutdown = this.#shutdown;
    let isAsking = false;
    for (const output of this.outputs)
      output.on('data', (chunk) => {
        isAsking ||= QUESTION.test(`${chunk}`);
      });
    let overdue: { signal: PoliteSignal; wasRunning: boolean } | undefined;
    await askToStop(tree, {
      heard,
      wait: (isOver) =>
        shutdown.announce('command', () => [name], until(isOver, shutdown.timeout, shutdown.forced)),
      isAsking: () => isAsking,
      outOfTime(signal) {
        overdue = { signal, wasRunning: !hasExited(child) };
      },
    });
    const giveUp = (how: string, otherFix = ''): void =>
      shutdown.giveUp(
        `${name} stopping by itself`,
        `, and ${how}. Raise the drain timeout if it needs longer${otherFix}`,
      );

    if ((await tree.left()).length > 0) {
      giveUp('killed it');
      await tree.kill();
      await until(async () => (await tree.left()).length === 0, LAST_WAIT);
      return (await tree.left()).map(({ pid }) => pid);
    }
    // Only its own exit code can show that the other signal has cut nothing short.
    if (overdue?.wasRunning) await until(() => hasExited(child), LAST_WAIT);
    if (overdue && !(overdue.wasRunning && child.exitCode === 0))
      giveUp(
        `ended it with ${overdue.signal}`,
        `, or give --stop-signal ${overdue.signal} if it waits for that`,
      );
    return [];
  }

  /**
   * Windows can send Ctrl-C only to a whole console. The command shares its user's, so that would also end the script that
   * ran lasttab, or have `npx.cmd` ask whether to terminate. A console of its own would cost the command its keyboard. So
   * there is nothing to wait for unless the user has just pressed it. `taskkill /T` cannot spare a browser, so the processes
   * are ended one by one. Where PowerShell is blocked, only the first is known.
   */
  async #stopOnWindows(child: ChildProcess, tree: ProcessTree): Promise<number[]> {
    const isOver = async (): Promise<boolean> =>
      hasExited(child) && (this.#isSilent() || (await tree.detached()).length > 0);
    if (this.#shutdown.ending?.signal) await until(isOver, CONSOLE_WAIT, this.#shutdown.forced);
    await tree.kill();
    return (await until(isOver, LAST_WAIT)) ? [] : (await tree.left()).map(({ pid }) => pid);
  }

  async #sayWhatIsLeft(
    name: string,
    tree: ProcessTree,
    left: number[],
    detached: ProcessRow[],
  ): Promise<void> {
    const isQuiet = await until(this.#isSilent, detached.length > 0 || !HAS_GROUPS ? OUTPUT_WAIT : LAST_WAIT);
    const named = detached.slice(0, 5).map((row) => `${row.name} (process ${row.pid})`);
    const more = detached.length > named.length ? ` and ${detached.length - named.length} more` : '';
    if (detached.length > 0)
      this.#reporter.warn(
        `Left running, as it is a browser or "${name}" had detached it: ${named.join(', ')}${more}.`,
      );
    if (left.length === 0 && (isQuiet || detached.length > 0)) return;
    const what = left.length > 0 ? `process ${left.join(', ')}` : 'a process that it started';
    const where = HAS_GROUPS ? 'with kill' : 'in Task Manager';
    const message = `Could not stop "${name}" (process ${tree.facts.pid}): ${what} is still running. End that ${where}.`;
    this.#shutdown.fail(new LasttabError('command-failed', message));
  }
}

function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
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
