import { uptime } from '../base/time.js';

/** Under `npm start`, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_WINDOW = 250;

const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15, SIGBREAK: 21 } as const;

export type Signal = keyof typeof NUMBERS;

export function exitCodeOf(signal: Signal): number {
  return 128 + NUMBERS[signal];
}

/** Calls `first` for a signal and `again` for a later one. Returns the undo. */
export function watchSignals(first: (signal: Signal) => void, again: () => void): () => void {
  const names = (Object.keys(NUMBERS) as Signal[]).filter(
    (name) => name !== 'SIGBREAK' || process.platform === 'win32',
  );
  let firstAt: number | undefined;
  const listener = (signal: string): void => {
    if (firstAt === undefined) {
      firstAt = uptime();
      first(signal as Signal);
    } else if (uptime() - firstAt > ECHO_WINDOW) again();
  };
  // Ahead of other handlers, which may call `process.exit`.
  for (const name of names) process.prependListener(name, listener);
  return () => {
    for (const name of names) process.off(name, listener);
  };
}
