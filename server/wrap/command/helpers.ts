// The small programs that are built beside the library, and run as processes of their own.
import { type ChildProcess, spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** The build puts this file among the chunks, and those programs a level up. */
export function builtScript(name: 'watchdog' | 'open-url' | 'sweeper'): string {
  return fileURLToPath(new URL(/* @vite-ignore */ `../${name}.js`, import.meta.url));
}

/** It outlives this process. Its stdin closes when we die, even by SIGKILL, and it then clears up after us. */
export function startHelper(name: 'watchdog' | 'sweeper', argument: string): ChildProcess {
  const helper = spawn(process.execPath, [builtScript(name), argument], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
    windowsHide: true,
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  helper.stdin.on('error', () => {});
  return helper;
}
