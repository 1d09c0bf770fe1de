import { fileURLToPath } from 'node:url';

/** The path of a program of ours. The build puts this file among the chunks, and those a level up. */
export function builtScript(name: 'watchdog' | 'open-url' | 'sweeper'): string {
  return fileURLToPath(new URL(/* @vite-ignore */ `../${name}.js`, import.meta.url));
}
