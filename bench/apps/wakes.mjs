// Loaded ahead of a program, this prints each millisecond in which Node runs a callback.
import { createHook } from 'node:async_hooks';
import { writeSync } from 'node:fs';

let last = 0;
createHook({
  before() {
    // A line for every callback would fill the pipe, which is read only at the end.
    if (Date.now() === last) return;
    last = Date.now();
    writeSync(1, `${last}\n`);
  },
}).enable();
