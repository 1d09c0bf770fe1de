// Everything that crosses the wire. The browser client imports this file too, so it stays free of Node.

export const PREFIX = '/__lasttab/';
export const TOKEN_PARAM = 'lasttab_token';
/** With this in its query, `POST messages` also answers with a cookie: the only answer that a closing page can read. */
export const CONFIRM_PARAM = 'confirm';
export const confirmationCookie = (page: string): string => `__lasttab_${page}`;

/** Firefox asks for the target of `<a download>` exactly as it asks for a page. This cookie says which it is. */
export function downloadCookie({ pathname, search }: Pick<URL, 'pathname' | 'search'>): string {
  // An address may be longer than a cookie, so the name has its hash.
  const hash = [...(pathname + search)].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) >>> 0, 0);
  return `__lasttab_download_${hash}`;
}

/** For a request that has to queue. A mark is removed as it is used. */
export const DOWNLOAD_MARK_SECONDS = 30;

/** As `document.cookie` and `Set-Cookie` take it. */
export function downloadMark(url: Pick<URL, 'pathname' | 'search'>, isOn: boolean): string {
  return `${downloadCookie(url)}=1; Path=/; Max-Age=${isOn ? DOWNLOAD_MARK_SECONDS : 0}; SameSite=Lax`;
}

/** UTF-8 bytes of JSON in one message, in either direction. */
export const MAX_MESSAGE_BYTES = 1024 * 1024;
/** UTF-8 bytes of JSON in the value given to `finish`. */
export const MAX_ANSWER_BYTES = 16 * 1024 * 1024;

/** Bytes in a call's arguments, its result or one item of its stream. */
export const MAX_CALL_BYTES = 16 * 1024 * 1024;
/** The same as a message, where JSON writes a control character as six bytes. */
export const MAX_CALL_MESSAGE_BYTES = 6 * MAX_CALL_BYTES + MAX_MESSAGE_BYTES;

/** How many items a stream may be ahead of its reader. It starts small, since the reader may want only a few. */
export function streamWindow(taken: number): number {
  return Math.min(Math.max(taken, 16), 1024);
}

/** In place of a signal's id. */
export const ALREADY_ABORTED = 0;
/** In place of the number of items taken. */
export const STOP_READING = -1;

/** Requests on different connections can pass each other, so even a page that is gone is listened to this long. */
export const LAST_WORDS = 40;

/** A long message may go in pieces. Each but the last begins with the first of these marks. */
export const MORE_PIECES = '+';
export const LAST_PIECE = '=';

export type Channel = 'websocket' | 'sse';

export type TabState = 'connected' | 'silent' | 'closed' | 'lost' | 'away' | 'asleep';

export interface Tab {
  /** Stays the same through reloads and navigation. */
  readonly id: string;
  readonly state: TabState;
  readonly visible: boolean;
  readonly channels: readonly Channel[];
}

export type CloseReason =
  | 'tab-closed'
  | 'connection-lost'
  | 'heartbeat-missed'
  | 'away-timeout'
  | 'asleep-timeout'
  | 'no-tab'
  | 'quit'
  | 'finished'
  | 'signal'
  | 'command-exited'
  | 'already-running'
  | 'error';

export interface ServerInfo {
  readonly name: string;
  /** When the server started, in milliseconds since the epoch. */
  readonly startedAt: number;
  readonly keepAlive: boolean;
}

/** What a page must know before it talks: part of `client.js`, and of the welcome to a page without it. */
export interface Boot {
  run: string;
  /** The number of the latest event. */
  seq: number;
  /** How long to look for a server that has vanished, in milliseconds. */
  patience: number;
  server: ServerInfo;
  input?: unknown;
  /** The full names of the functions of `api`. */
  functions?: string[] | undefined;
  /** The one that started this run. */
  launch?: Launch | undefined;
}

/** One launch of the app. */
export interface Launch {
  /** Its arguments, after the script's name. */
  args: string[];
  /** The folder that it was started in, from which relative paths count. */
  cwd: string;
}

/** With the launch's id, the fragment of a later launch's tab. Unlike a query, it outlasts the app's own redirects. */
export const LAUNCH_MARK = '#lasttab_launch=';

export interface WindowSetup {
  bounds: (WindowSize & { x?: number; y?: number }) | undefined;
  standalone: boolean;
  /** This run's id, which shows a beacon to be a page's even after its browser has quit. */
  run: string;
}

/** The window's outer size, in CSS pixels. */
export interface WindowSize {
  width: number;
  height: number;
}

/** A run's id is `family.own`, and a restart keeps the family. */
export function familyOf(run: string): string {
  return run.split('.')[0] as string;
}

/** The query string of every request from a page. */
export interface Hello {
  /** Empty until the page has a `Boot`. */
  run: string;
  /** Kept in session storage, so that a duplicated tab starts with its original's. */
  tab: string;
  /** Goes up each time the tab shows a page. */
  order: number;
  /** New for each document. */
  page: string;
  /** The number of the last event that the page has. */
  seq: number;
  visible: boolean;
  /** The page has not had its `pageshow` yet. */
  loading?: boolean;
}

/** Names one showing of one page. */
export function visitKey(page: string, order: number): string {
  return `${page}.${order}`;
}

export function pageOf(visitKey: string): string {
  return visitKey.split('.')[0] as string;
}

export type ServerMessage =
  | { type: 'welcome'; boot?: Boot }
  | { type: 'event'; seq: number; name: string; data?: unknown }
  | { type: 'missed'; seq: number }
  | { type: 'tabs'; tabs: Tab[]; count: number; held: boolean }
  | { type: 'ping' }
  | { type: 'sync' }
  | { type: 'twin' }
  | { type: 'navigate'; path: string }
  | { type: 'manifest' }
  | Receipt
  | (Reply<WireValue> & { bytes?: ArrayBuffer | string })
  | { type: 'forgotten'; n: number }
  | { type: 'full' }
  | { type: 'closed'; reason: CloseReason; restart: boolean };

/** Settles the page's messages up to `n`. With `refused`, some of them were dropped for that reason. */
export interface Receipt {
  type: 'receipt';
  n: number;
  refused?: string;
  /** For a page that may have no channel: as in the message `forgotten`. */
  forgotten?: number;
}

/** Plain data, or else what `devalue` makes of a value, with the length of each run of its bytes, and its long texts. */
export type WireValue = [plain: unknown] | [flat: number | unknown[], sizes: number[], texts: string[]];

/** A value that is ready to go: the JSON of a `WireValue`, and the bytes that travel beside it. */
export interface Encoded {
  readonly text: string;
  readonly bytes?: Uint8Array<ArrayBuffer> | undefined;
}

export interface FileInfo {
  size: number;
  type: string;
  /** A `Blob` has none of these. */
  name?: string | undefined;
  lastModified?: number | undefined;
  webkitRelativePath?: string | undefined;
}

/** It is numbered with the page's messages, and `args` is an array. */
export interface Call {
  type: 'call';
  n: number;
  name: string;
  args: WireValue;
  bytes?: Uint8Array | undefined;
  /** Their contents follow, one after another, by `POST upload`. */
  files?: FileInfo[] | undefined;
  /** The id of each `AbortSignal`. In `args`, files have the indices from 0 up, and these from -1 down. */
  signals?: number[] | undefined;
  /** The page made it as it left, or after its `beforeunload`. */
  parting?: boolean;
}

export interface CallError {
  name: string;
  message: string;
  code?: string | number;
  stack?: string;
  fields?: ErrorField[];
}

/** `errors` are those within the value, such as a `cause`. */
export interface ErrorField {
  name: string;
  value: WireValue;
  bytes?: string | undefined;
  errors: CallError[];
}

export const NO_API: CallError = {
  name: 'TypeError',
  message: 'There is no function to call, as launch() was given no "api".',
  code: 'unknown-function',
};

/** `id` is the call's `n`. A stream is `stream`, any number of `item`s, and then `end` or `failure`. */
export type Reply<Value = Encoded> = { seq: number; id: number } & (
  | { type: 'reply' | 'item'; value: Value }
  | { type: 'stream' }
  | { type: 'end' }
  | { type: 'failure'; error: CallError }
);

/** The page has the replies up to `seq`, and has taken this many items of each stream. */
export interface Progress {
  type: 'progress';
  seq: number;
  streams: [id: number, taken: number][];
  /** The calls whose failure has come, but has not reached the code of a page that is staying. */
  unheard?: number[];
}

/** A leaving page says goodbye twice: before the app's own handlers, and after them. */
export type GoodbyePart = 'first' | 'last';

/** What a page hands over. `unsent` takes the place of something that a leaving page could not send. */
export type Numbered =
  | { type: 'message'; n: number; name: string; data?: unknown }
  | Call
  | { type: 'abort'; n: number; signal: number }
  | { type: 'unsent'; n: number; why: string };

export type ClientMessage =
  | Numbered
  | { type: 'visibility'; visible: boolean; loading?: boolean; seq?: number }
  | Progress
  | { type: 'expect'; n: number }
  | { type: 'leaving'; at?: number; late?: boolean }
  | {
      type: 'goodbye';
      navigating: boolean;
      at?: number;
      part?: GoodbyePart;
      asleep?: 'yes' | 'if-memory-is-low';
      /** A reload that ends in the browser's error page would look the same. */
      doubtful?: boolean;
    }
  | { type: 'rename'; tab: string }
  | { type: 'manifest'; url: string }
  | { type: 'pong' }
  | { type: 'synced' };

/** Status codes that tell a page whether the server on this port is still its own. */
export const SAME_RUN = 204;
export const RESTARTED = 205;
export const OTHER_RUN = 410;
