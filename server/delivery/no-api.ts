// What delivery needs of an app's `api`, and the stand-in for an app that has none and so loads nothing of `api/`.
import { type Call, MAX_MESSAGE_BYTES, NO_API } from '../base/protocol.js';
import type { Sender } from './sender.js';

/** The built browser client, put here by the build. It reads the variable `LASTTAB_BOOT`. */
declare const CLIENT_SCRIPT: string;

/** Where a call came from, and where its outcome goes. */
export interface Origin {
  sender: Sender;
  tab: string;
  failed(cause: unknown): void;
}

export interface Api {
  clientScript(): string;
  /** The most that one message from a page may have. */
  readonly maxMessageBytes: number;
  run(call: Call, origin: Origin): void;
}

export const noApi: Api = {
  clientScript: () => CLIENT_SCRIPT,
  maxMessageBytes: MAX_MESSAGE_BYTES,
  // A client that is bundled with the page can call, whatever the app is.
  run: (_call, { failed }) => failed(Object.assign(new TypeError(), NO_API)),
};
