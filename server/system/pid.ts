import { systemCode } from '../base/errors.js';

/** Whether no process has this id. One of another user's refuses the probe, and so is there. */
export function isUnusedPid(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'ESRCH';
  }
}
