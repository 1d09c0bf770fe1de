import { readFile } from 'node:fs/promises';
import { outputOf } from './programs.js';

/** Whether a watcher has started this process, and will start it again. */
export async function isWatched(): Promise<boolean> {
  // `node --watch` marks its child's environment.
  if (process.env.WATCH_REPORT_DEPENDENCIES) return true;
  if (!process.execArgv.some((arg) => /tsx.dist.preflight/.test(arg))) return false;
  // `tsx` starts its child in the same way whether it watches or not, so only its own arguments tell.
  const parent = await parentsCommandLine();
  return parent === '' || /(tsx|cli\.mjs) watch /.test(parent);
}

/** Empty where it cannot be had. Windows would take a second over it, and has no SIGTERM to take for a restart. */
async function parentsCommandLine(): Promise<string> {
  if (process.platform === 'win32') return '';
  if (process.platform !== 'linux')
    return outputOf('/bin/ps', ['-ww', '-o', 'args=', '-p', `${process.ppid}`], AbortSignal.timeout(5000));
  return (await readFile(`/proc/${process.ppid}/cmdline`, 'utf8').catch(() => '')).replaceAll('\0', ' ');
}
