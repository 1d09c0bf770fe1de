// What all the apps of one process share as they end: its signals, and its exit.

import { syncBuiltinESMExports } from 'node:module';
import { constants } from 'node:os';
import { currentTask } from './task.js';

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_WINDOW = 250;
const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM', 'SIGBREAK'] as const;

/** For code that does not know its app, as a dialog outside a call: the latest app's name, and whether any is stopping. */
export const anyApp: { name?: string; stop: AbortController } = { stop: new AbortController() };

let stoppingApps = 0;
let realExit = process.exit;
let asked: { code: number | undefined } | undefined;

/** Calls `first` for a signal and `again` for a later one. Returns the undo. */
export function watchSignals(first: (signal: NodeJS.Signals) => void, again?: () => void): () => void {
  // Only Windows has SIGBREAK.
  const names = SIGNALS.filter((name) => name in constants.signals);
  let firstAt: number | undefined;
  const listener = (signal: NodeJS.Signals): void => {
    if (firstAt === undefined) {
      firstAt = performance.now();
      first(signal);
    } else if (performance.now() - firstAt > ECHO_WINDOW) again?.();
  };
  // Ahead of other handlers, which may call `process.exit`.
  for (const name of names) process.prependListener(name, listener);
  return () => {
    for (const name of names) process.off(name, listener);
  };
}

/**
 * Between the start of an app's end and its last hook, `process.exit` waits its turn. Many libraries call it from a
 * signal handler of their own. Nothing shows whether a hook could finish in an `exit` listener, and one that has got
 * only as far as its first step may have emptied a file. So the call is left to the process's owner, who finds it in
 * `askedExit`. Returns the undo.
 */
export function putOffExit(): () => void {
  if (stoppingApps++ === 0) {
    const { exit } = process;
    realExit = exit;
    replaceExit((code) => {
      // A save that gives up in this way counts on the lines after it not running.
      if (code && currentTask()) exit(code);
      asked ??= { code: code === undefined || code === null ? undefined : Number(code) };
      return undefined as never;
    });
  }
  anyApp.stop.abort();
  return () => {
    if (--stoppingApps > 0) return;
    replaceExit(realExit);
    anyApp.stop = new AbortController();
  };
}

export function askedExit(): { code: number | undefined } | undefined {
  return asked;
}

function replaceExit(exit: typeof process.exit): void {
  process.exit = exit;
  syncBuiltinESMExports();
}
