// Loaded ahead of a program, this prints the time of every callback that Node runs.
import { createHook } from 'node:async_hooks';
import { writeSync } from 'node:fs';

createHook({ before: () => void writeSync(1, `${Date.now()}\n`) }).enable();
