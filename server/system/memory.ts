// Whether this machine is so short of memory that a browser might unload tabs to get some.
import { execFileSync } from 'node:child_process';
import { freemem, totalmem } from 'node:os';

/** Firefox acts at 5 % or 200 MB. By the time that we look, it has freed some, so these are wider. */
const LOW_SHARE = 0.1;
const LOW_BYTES = 1e9;
const NORMAL_PRESSURE = '1';

/** In doubt, it is. */
export function isMemoryLow(): boolean {
  try {
    // macOS keeps its memory full of caches, and has a verdict of its own.
    if (process.platform === 'darwin') {
      const args = ['-n', 'kern.memorystatus_vm_pressure_level'];
      return `${execFileSync('/usr/sbin/sysctl', args, { timeout: 500 })}`.trim() !== NORMAL_PRESSURE;
    }
    return freemem() < Math.max(totalmem() * LOW_SHARE, LOW_BYTES);
  } catch {
    return true;
  }
}
