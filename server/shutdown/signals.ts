import { constants } from 'node:os';

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_WINDOW = 250;

const SIGNALS = ['SIGHUP', 'SIGINT', 'SIGTERM', 'SIGBREAK'] as const;

export type Signal = (typeof SIGNALS)[number];

export function exitCodeOf(signal: Signal): number {
  return 128 + constants.signals[signal];
}

/** Calls `first` for a signal and `again` for a later one. Returns the undo. */
export function watchSignals(first: (signal: Signal) => void, again: () => void): () => void {
  // Only Windows has SIGBREAK.
  const names = SIGNALS.filter((name) => name in constants.signals);
  let firstAt: number | undefined;
  const listener = (signal: string): void => {
    if (firstAt === undefined) {
      firstAt = performance.now();
      first(signal as Signal);
    } else if (performance.now() - firstAt > ECHO_WINDOW) again();
  };
  // Ahead of other handlers, which may call `process.exit`.
  for (const name of names) process.prependListener(name, listener);
  return () => {
    for (const name of names) process.off(name, listener);
  };
}
