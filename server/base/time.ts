/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

const UNITS = { h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;

/** Calls `listener` when `signal` is aborted, unless that has already happened. Returns the undo. */
export function onAbort(signal: AbortSignal | undefined, listener: () => unknown): () => void {
  const call = (): void => void listener();
  signal?.addEventListener('abort', call, { once: true });
  return () => signal?.removeEventListener('abort', call);
}

/** A timer that takes `Infinity`. Returns its cancel, which `signal` also calls. */
export function after(ms: number, action: () => unknown, signal?: AbortSignal): () => void {
  if (ms === Infinity || signal?.aborted) return () => {};
  const timer = setTimeout(action, Math.min(Math.max(ms, 0), LONGEST_TIMER));
  const unwatch = onAbort(signal, () => clearTimeout(timer));
  return () => {
    clearTimeout(timer);
    unwatch();
  };
}

/** Resolves with whether `promise` has settled before the deadline or the abort. */
export async function within(ms: number, promise: Promise<unknown>, signal?: AbortSignal): Promise<boolean> {
  const { promise: outcome, resolve } = deferred<boolean>();
  const giveUp = (): void => resolve(false);
  // Even with no deadline there is a timer, which keeps the process running meanwhile.
  const undos = [after(signal?.aborted ? 0 : Math.min(ms, LONGEST_TIMER), giveUp), onAbort(signal, giveUp)];
  void Promise.allSettled([promise]).then(() => resolve(true));
  return outcome.finally(() => undos.map((undo) => undo()));
}

interface Deferred<Value> {
  promise: Promise<Value>;
  resolve(value: Value | Promise<Value>): void;
  reject(error: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<Value = void>(): Deferred<Value> {
  const parts = {} as Deferred<Value>;
  parts.promise = new Promise((resolve, reject) => Object.assign(parts, { resolve, reject }));
  return parts;
}

/** For what raises no event, such as a process's end. It looks until `done`, the deadline or the abort, and returns the last answer. */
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
