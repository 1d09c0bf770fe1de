// Between the start of an app's end and its last hook, `process.exit` waits its turn. Many libraries call it from a
// signal handler of their own. Nothing shows whether a hook could finish in an `exit` listener, and one that has got
// only as far as its first step may have emptied a file.
import { syncBuiltinESMExports } from 'node:module';
import { currentTask } from './task.js';

let stoppingApps = 0;
let restore = (): void => {};
let asked: { code: number | undefined } | undefined;

/** Returns the undo. The call is then left to the process's owner, who finds it in `askedExit`. */
export function putOffExit(): () => void {
  if (stoppingApps++ === 0) {
    const { exit } = process;
    const replace = (replacement: typeof exit): void => {
      process.exit = replacement;
      syncBuiltinESMExports();
    };
    replace((code) => {
      // A save that gives up in this way counts on the lines after it not running.
      if (code && currentTask()) exit(code);
      asked ??= { code: code === undefined || code === null ? undefined : Number(code) };
      return undefined as never;
    });
    restore = () => replace(exit);
  }
  return () => {
    if (--stoppingApps === 0) restore();
  };
}

export function askedExit(): { code: number | undefined } | undefined {
  return asked;
}
