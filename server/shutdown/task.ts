// Runs the app's own code as work in flight: a listener, or a function that a page has called.
import { AsyncLocalStorage } from 'node:async_hooks';

interface RunningTask {
  /** The page's call that it is, of which `caller()` tells. */
  call: object | undefined;
  /** It has no more to do before the app ends. */
  finish(): void;
}

interface Outcomes {
  /** Called once, and after `failed` unless the task had finished before it failed. */
  done(): void;
  failed(cause: unknown): void;
}

const storage = new AsyncLocalStorage<RunningTask | undefined>();

export function currentTask(): RunningTask | undefined {
  return storage.getStore();
}

/** For what a task may set off, but is no part of it. */
export function outsideTask<Result>(action: () => Result): Result {
  return storage.run(undefined, action);
}

export function runTask(action: () => unknown, { done, failed }: Outcomes, call?: object): void {
  let isFinished = false;
  const finish = (): void => {
    if (isFinished) return;
    isFinished = true;
    done();
  };
  void storage.run({ call, finish }, async () => {
    try {
      await action();
    } catch (cause) {
      failed(cause);
    }
    finish();
  });
}

/** They are done when the last of them is. */
export function runListeners<Value>(
  listeners: ((value: Value) => unknown)[],
  value: Value,
  { done, failed }: Outcomes,
): void {
  let left = listeners.length;
  if (left === 0) done();
  for (const listener of listeners) runTask(() => listener(value), { done: () => --left || done(), failed });
}

/**
 * For `close()` alone. The app's end waits for every task, so one that has asked for that end and awaits it would wait
 * for itself. Inside a task this returns a promise that notices being awaited, and then counts the task as finished.
 * A mere callback changes nothing, since the task may go on to save.
 */
export function awaitable<Value>(end: Promise<Value>): Promise<Value> {
  const task = currentTask();
  if (!task) return end;
  const noticed = task.finish;
  class Watched<Result> extends Promise<Result> {
    // biome-ignore lint/suspicious/noThenProperty: it is a promise
    override then<Good = Result, Bad = never>(
      good?: ((value: Result) => Good | PromiseLike<Good>) | null,
      bad?: ((cause: unknown) => Bad | PromiseLike<Bad>) | null,
    ): Promise<Good | Bad> {
      // `await` and `return` hand over functions of the engine's own, which have no name.
      if (good?.name === '' && `${good}`.includes('[native code]')) noticed();
      return super.then(good, bad);
    }

    /** The built-in one would hand over such functions too. The app's end never rejects. */
    override finally(action?: (() => void) | null): Promise<Result> {
      return this.then(async (value) => {
        await action?.();
        return value;
      });
    }
  }
  return Watched.resolve(end);
}
