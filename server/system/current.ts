import { linux } from './linux.js';
import { macos } from './macos.js';
import type { System } from './system.js';
import { windows } from './windows.js';

const SYSTEMS: Partial<Record<NodeJS.Platform, System>> = { linux, darwin: macos, win32: windows };

export function currentSystem(): System | undefined {
  return SYSTEMS[process.platform];
}
