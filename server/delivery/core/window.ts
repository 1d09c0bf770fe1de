// How far a stream may run ahead of its reader.
import { streamWindow } from '../../base/protocol.js';
import type { StreamWindow } from './traffic.js';

/** Past this much that is unread it waits, however few items that is. */
const WINDOW_BYTES = 1024 * 1024;

export function hasRoom({ taken, unread, bytes }: StreamWindow): boolean {
  return taken !== undefined && unread.length < streamWindow(taken) && bytes < WINDOW_BYTES;
}

export function fill(window: StreamWindow, size: number): void {
  window.unread.push(size);
  window.bytes += size;
}

/** Reports may come late, or twice. */
export function advance(window: StreamWindow, taken: number): void {
  const before = window.taken ?? 0;
  for (const size of window.unread.splice(0, taken - before)) window.bytes -= size;
  window.taken = Math.max(taken, before);
}
