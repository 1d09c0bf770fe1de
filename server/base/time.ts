/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

const UNITS = { h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;

/** A timer that takes `Infinity`. Returns its cancel. */
export function after(ms: number, fn: () => void): () => void {
  if (ms === Infinity) return () => {};
  const timer = setTimeout(fn, Math.min(Math.max(ms, 0), LONGEST_TIMER));
  return () => clearTimeout(timer);
}

/** Polls until `done`, the deadline or the abort. Returns the last answer. */
export async function until(
  done: () => boolean | Promise<boolean>,
  ms: number,
  signal?: AbortSignal,
): Promise<boolean> {
  const deadline = performance.now() + ms;
  for (let pause = 1; !(await done()); pause = Math.min(pause * 2, 20)) {
    if (signal?.aborted || performance.now() >= deadline) return false;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
  return true;
}

/** Reads `500ms`, `1.5s`, `2m`, `8h` or `never`. */
export function parseDuration(text: string): number | undefined {
  if (text === 'never') return Infinity;
  const match = /^(\d+(?:\.\d+)?)(ms|s|m|h)$/.exec(text);
  return match ? Math.round(Number(match[1]) * UNITS[match[2] as keyof typeof UNITS]) : undefined;
}

export function formatDuration(ms: number): string {
  const [unit, size] = Object.entries(UNITS).find(([, size]) => ms >= size * 0.995) ?? ['ms', 1];
  return `${Number((ms / size).toFixed(1))} ${unit === 'm' ? 'min' : unit}`;
}

/** A stretch between two looks that is longer than this was spent blocked, with the sockets unread. */
const LONGEST_LOOK = 50;

/** A wait for something to arrive, which is looked at often. Time in which the process was blocked does not count. */
export class Countdown {
  #left: number;
  #lookedAt = performance.now();

  constructor(ms: number) {
    this.#left = ms;
  }

  get running(): boolean {
    const now = performance.now();
    this.#left -= Math.min(now - this.#lookedAt, LONGEST_LOOK);
    this.#lookedAt = now;
    return this.#left > 0;
  }
}
