// The bounded waits of a shutdown.
import { failure, LasttabError } from '../errors.js';
import { ANNOUNCE_AFTER } from '../presence/step.js';
import { after, formatDuration, until } from '../time.js';
import type { Waiting } from './app.js';

export interface Shutdown {
  timeout: number;
  /** Aborted by a second signal: nothing more is waited for. */
  forced: AbortSignal;
  announce(waiting: Waiting): void;
  fail(error: LasttabError): void;
}

/** Waits until `pending` is empty, and says so if that takes a while. Returns what is left. */
export async function waitOut(
  shutdown: Shutdown,
  kind: Waiting['for'],
  pending: () => string[],
): Promise<string[]> {
  const cancel = after(ANNOUNCE_AFTER, () =>
    shutdown.announce({ for: kind, ms: shutdown.timeout, names: pending() }),
  );
  await until(() => pending().length === 0, shutdown.timeout, shutdown.forced);
  cancel();
  return shutdown.forced.aborted ? [] : pending();
}

export function overdue(shutdown: Shutdown, what: string): void {
  const message = `Gave up on ${what} after ${formatDuration(shutdown.timeout)}. Raise the drain timeout if it needs longer.`;
  shutdown.fail(new LasttabError('drain-timeout', message));
}

export async function drain(shutdown: Shutdown, pending: () => string[]): Promise<void> {
  const left = await waitOut(shutdown, 'requests', pending);
  if (left.length > 0) overdue(shutdown, [...new Set(left)].join(', '));
}

/** Empties `hooks` from the end. Each has the whole timeout, so that one that hangs costs the others nothing. */
export async function runHooks(shutdown: Shutdown, hooks: (() => unknown)[]): Promise<void> {
  while (hooks.length > 0 && !shutdown.forced.aborted) {
    const position = hooks.length;
    const hook = hooks.pop() as () => unknown;
    const name = hook.name || `#${position}`;
    let running = true;
    (async () => hook())()
      .catch((error) => shutdown.fail(failure('hook-failed', `The shutdown hook ${name} failed`, error)))
      .finally(() => {
        running = false;
      });
    const left = await waitOut(shutdown, 'hook', () => (running ? [name] : []));
    if (left.length > 0) overdue(shutdown, `the shutdown hook ${name}`);
  }
}
