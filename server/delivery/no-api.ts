// What delivery needs of an app's `api`, and the stand-in for an app that has none and so loads nothing of `api/`.
import type { Readable } from 'node:stream';
import { type Call, MAX_MESSAGE_BYTES, NO_API } from '../base/protocol.js';
import type { Sender } from './sender.js';

/** Where a call came from, and where its outcome goes. */
export interface Origin {
  sender: Sender;
  page: string;
  tab: string;
}

export interface Api {
  readonly names?: string[];
  /** The most that one message from a page may have. */
  readonly maxMessageBytes: number;
  run(call: Call, origin: Origin): void;
  /** The page has aborted this signal of its own. */
  abort(sender: Sender, id: number): void;
  /** Takes a call's files from byte `from`. Resolves with how many bytes it has, or with nothing if it awaits none. */
  upload(page: string, n: number, from: number, body: Readable): Promise<number | undefined>;
  /** Removes what it has kept on disk. */
  release(): void;
}

export const noApi: Api = {
  maxMessageBytes: MAX_MESSAGE_BYTES,
  // A page may call before it has learnt that the app has no functions.
  run: ({ n, name }, { sender }) =>
    void sender.tell({ type: 'threw', n, label: `${name}()`, error: NO_API, cause: NO_API }),
  abort() {},
  upload: async () => undefined,
  release() {},
};
