// Ends a wrapped command at shutdown, and says what is left of it.
import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { LasttabError } from '../../base/errors.js';
import { formatDuration, until } from '../../base/time.js';
import type { Shutdown } from '../../shutdown/shutdown.js';
import type { ProcessRow } from '../../system/processes.js';
import { askToStop } from './ask-to-stop.js';
import { habitsOf, type PoliteSignal } from './habits.js';
import type { PseudoTerminal } from './terminal.js';
import { HAS_GROUPS, type ProcessTree } from './tree.js';

/** For killed processes to go, and for their last output to arrive. */
const LAST_WAIT = 2000;
/** The same, where a process that stays may hold the output open. */
const OUTPUT_WAIT = 100;
/** For a Windows command to act on Ctrl-C. A batch file never does: it asks whether to terminate. */
const CONSOLE_WAIT = 2000;
/** At a terminal, Jupyter answers Ctrl-C with this, and carries on. */
const QUESTION = /Shut ?down this .* \(y\/\[n\]\)\?/;

export interface Running {
  name: string;
  child: ChildProcess;
  tree: ProcessTree;
  outputs: Readable[];
  terminal: PseudoTerminal | undefined;
  /** Whether the signal that ended us went to the command too. */
  sharedOurSignal(): Promise<boolean>;
  say(line: string): void;
}

export async function stopCommand(command: Running, shutdown: Shutdown): Promise<void> {
  const left = (await (HAS_GROUPS ? stopPolitely : stopOnWindows)(command, shutdown)).map(({ pid }) => pid);
  const detached = (await command.tree.detached()).filter((pid) => !left.includes(pid));
  command.terminal?.close();
  const isQuiet = await until(
    () => isSilent(command),
    detached.length > 0 || !HAS_GROUPS ? OUTPUT_WAIT : LAST_WAIT,
  );
  if (detached.length > 0) await nameDetached(command, detached);
  if (left.length === 0 && (isQuiet || detached.length > 0)) return;
  const what = left.length > 0 ? `process ${left.join(', ')}` : `a process that it started`;
  const where = HAS_GROUPS ? 'with kill' : 'in Task Manager';
  const message = `Could not stop "${command.name}" (process ${command.child.pid}): ${what} is still running. End that ${where}.`;
  shutdown.fail(new LasttabError('command-failed', message));
}

async function stopPolitely(command: Running, shutdown: Shutdown): Promise<ProcessRow[]> {
  const { name, child, tree, outputs } = command;
  let isAsking = false;
  for (const output of outputs)
    output.on('data', (chunk) => {
      isAsking ||= QUESTION.test(`${chunk}`);
    });
  let overdue: { signal: PoliteSignal; wasRunning: boolean } | undefined;
  await askToStop(tree, {
    heard: await command.sharedOurSignal(),
    wait: (isOver) => shutdown.waitOut('command', async () => ((await isOver()) ? [] : [name])),
    isAsking: () => isAsking,
    outOfTime(signal) {
      overdue = { signal, wasRunning: !hasExited(child) };
    },
  });
  const giveUp = (outcome: string): void => {
    const message = `Gave up on ${name} stopping by itself after ${formatDuration(shutdown.timeout)}, and ${outcome}.`;
    if (!shutdown.forced.aborted) shutdown.fail(new LasttabError('drain-timeout', message));
  };

  if ((await tree.left()).length > 0) {
    giveUp('killed it. Raise the drain timeout if it needs longer');
    await tree.kill();
    await until(async () => (await tree.left()).length === 0, LAST_WAIT);
    return tree.left();
  }
  // Only its own exit code can show that the other signal has cut nothing short.
  if (overdue?.wasRunning) await until(() => hasExited(child), LAST_WAIT);
  if (overdue && !(overdue.wasRunning && child.exitCode === 0))
    giveUp(
      `ended it with ${overdue.signal}. Raise the drain timeout if it needs longer, or give --stop-signal ${overdue.signal} if it waits for that`,
    );
  return [];
}

/**
 * Windows can send Ctrl-C only to a whole console. The command shares its user's, so that would also end the script that
 * ran lasttab, or have `npx.cmd` ask whether to terminate. So there is nothing to wait for unless the user has just
 * pressed it. `taskkill /T` cannot spare a browser, so the processes are ended one by one.
 */
async function stopOnWindows(command: Running, shutdown: Shutdown): Promise<ProcessRow[]> {
  const { child, tree } = command;
  const isOver = async (): Promise<boolean> =>
    hasExited(child) && (isSilent(command) || (await tree.detached()).length > 0);
  if (shutdown.ending?.signal) await until(isOver, CONSOLE_WAIT, shutdown.forced);
  await tree.kill();
  return (await until(isOver, LAST_WAIT)) ? [] : tree.left();
}

async function nameDetached({ name, say }: Running, pids: number[]): Promise<void> {
  const habits = await habitsOf(pids);
  const named = pids.slice(0, 5).map((pid) => `${habits(pid).name} (process ${pid})`);
  const more = pids.length > named.length ? ` and ${pids.length - named.length} more` : '';
  say(`Left running, as it is a browser or "${name}" had detached it: ${named.join(', ')}${more}.`);
}

function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

/** Descendants inherit its output, so an open pipe shows one that no listing did. */
function isSilent({ outputs }: Running): boolean {
  return outputs.every((output) => output.closed);
}
