// The size and place in which an app's window was left: { "version": 1, "width", "height", "x", "y" }
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writePrivateFile } from '../../base/files.js';
import { stateFolder } from '../instance/record.js';

type Bounds = Record<'width' | 'height' | 'x' | 'y', number>;

const VERSION = 1;
const SMALLEST = 100;

const pathOf = (appId: string): string => join(stateFolder(), `${appId}.window`);

/** A file that is missing, damaged or of another version gives nothing. */
export function readBounds(appId: string): Bounds | undefined {
  try {
    const stored = JSON.parse(readFileSync(pathOf(appId), 'utf8'));
    return stored.version === VERSION ? boundsIn(stored) : undefined;
  } catch {
    return undefined;
  }
}

export function writeBounds(appId: string, reported: unknown): void {
  const bounds = boundsIn(reported);
  try {
    if (bounds) writePrivateFile(pathOf(appId), JSON.stringify({ version: VERSION, ...bounds }));
  } catch {
    // The window then opens as it did the first time.
  }
}

function boundsIn(value: unknown): Bounds | undefined {
  const { width, height, x, y } = Object(value);
  const isWhole = [width, height, x, y].every(Number.isFinite) && width >= SMALLEST && height >= SMALLEST;
  return isWhole ? { width, height, x, y } : undefined;
}
