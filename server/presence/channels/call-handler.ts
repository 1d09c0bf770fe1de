import type { Call, Progress } from '../../base/protocol.js';
import type { Visit } from '../core/state.js';
import type { Frame } from './replay.js';

/** The part of an app with an `api` that the hub hands calls to. Each `key` is that of a visit. */
export interface CallHandler {
  /** The browser client that can make them. */
  readonly clientScript: string;
  call(visit: Visit, call: Call): void;
  progress(key: string, progress: Progress): void;
  /** The first unconfirmed reply with a higher number. */
  replyAfter(key: string, seq: number): { seq: number; frame: Frame } | undefined;
  /** Whether replies are being kept for it. */
  knows(key: string): boolean;
  left(key: string): void;
}
