// Ends a wrapped command at shutdown, and says what is left of it.
import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { LasttabError } from '../../base/errors.js';
import { until } from '../../base/time.js';
import type { Shutdown } from '../../shutdown/shutdown.js';
import { askToStop } from './ask-to-stop.js';
import { habitsOf } from './habits.js';
import { taskkill } from './processes.js';
import type { PseudoTerminal } from './terminal.js';
import { HAS_GROUPS, type ProcessTree } from './tree.js';

/** For killed processes to go, and for their last output to arrive. */
const LAST_WAIT = 2000;
/** The same, where a process that stays may hold the output open. */
const OUTPUT_WAIT = 100;
/** For a Windows command to act on Ctrl-C. A batch file never does: it asks whether to terminate. */
const CONSOLE_WAIT = 2000;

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
  const left = await (HAS_GROUPS ? stopPolitely : stopOnWindows)(command, shutdown);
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

async function stopPolitely({ name, tree, sharedOurSignal }: Running, shutdown: Shutdown): Promise<number[]> {
  await askToStop(tree, {
    signal: shutdown.ending?.signal === 'SIGINT' ? 'SIGINT' : 'SIGTERM',
    heard: await sharedOurSignal(),
    wait: (left, guess) =>
      shutdown.waitOut(
        'command',
        async () => ((await left()).length > 0 ? [name] : []),
        guess ? undefined : () => `${name} stopping by itself, and killed it`,
      ),
  });
  if ((await tree.left()).length === 0) return [];
  await tree.kill();
  await until(async () => (await tree.left()).length === 0, LAST_WAIT);
  return tree.left();
}

/** Only its console can ask a console program to stop, so there is nothing to wait for unless that just did. */
async function stopOnWindows(command: Running, shutdown: Shutdown): Promise<number[]> {
  const { child, tree } = command;
  const isOver = (): boolean => hasExited(child) && isSilent(command);
  if (shutdown.ending?.signal) await until(isOver, CONSOLE_WAIT, shutdown.forced);
  const killed = !hasExited(child) && (await taskkill(child.pid as number));
  if (killed && (await until(isOver, LAST_WAIT))) return [];
  // taskkill cannot follow a parent that has gone.
  await tree.kill();
  return (await until(isOver, LAST_WAIT)) ? [] : tree.left();
}

async function nameDetached({ name, say }: Running, pids: number[]): Promise<void> {
  const habits = await habitsOf(pids);
  const named = pids.slice(0, 5).map((pid) => `${habits(pid).name} (process ${pid})`);
  const more = pids.length > named.length ? ` and ${pids.length - named.length} more` : '';
  say(`Left running, as "${name}" had detached it: ${named.join(', ')}${more}.`);
}

function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

/** Descendants inherit its output, so an open pipe shows one that no listing did. */
function isSilent({ outputs }: Running): boolean {
  return outputs.every((output) => output.closed);
}
