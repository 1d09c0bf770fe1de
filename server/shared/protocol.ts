// Everything that crosses the wire. A server always serves its own client, so the protocol has no version.
//
// A tab keeps two channels open, a WebSocket and an event stream, and either alone carries everything. In each direction a
// page has one numbered sequence. What it sends is numbered by `n`, and is sent again until a receipt or a reply confirms
// it. The server's packets are numbered by `seq`, and are sent again on a new channel until `progress` confirms them.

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

/** Bytes in one value: a call's arguments or result, a stream's item, an event, a message or an answer. */
export const MAX_VALUE_BYTES = 16 * 1024 * 1024;
/** The same on the wire, where JSON writes a control character as six bytes, with room for what stands around it. */
export const MAX_LINE_BYTES = 6 * MAX_VALUE_BYTES + 1024 * 1024;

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

export type Channel = 'websocket' | 'sse';

type TabState = 'connected' | 'silent' | 'closed' | 'lost' | 'away' | 'asleep';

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
  /** The id of the latest event. */
  event: number;
  /** How long to look for a server that has vanished, in milliseconds. */
  patience: number;
  server: ServerInfo;
  input?: unknown;
  /** The full names of the functions of `api`. */
  functions: string[];
  /** The one that started this run, until a tab has taken it, and the recent later ones by their ids. */
  launch?: Launch | undefined;
  laterLaunches?: Record<string, Launch> | undefined;
  /** In `client.js`: whether the input was left out, and when it was served, in milliseconds since the epoch. */
  hasInput?: boolean;
  servedAt?: number;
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
  /** The number of the last packet that the page has, and the id of the last event. */
  seq: number;
  event: number;
  visible: boolean;
  /** The page has not had its `pageshow` yet. */
  loading?: boolean;
  /** Its tab has taken the launch that started this run. */
  launched?: boolean;
}

/** Names one showing of one page. */
export function visitKey(page: string, order: number): string {
  return `${page}.${order}`;
}

export function pageOf(visitKey: string): string {
  return visitKey.split('.')[0] as string;
}

/** `Kinds` gives the data for each name of an event or a message. With none, any name and any data will do. */
export type NameIn<Kinds> = unknown extends Kinds ? string : keyof Kinds & string;
export type DataOf<Kinds, Name> = Name extends keyof Kinds
  ? undefined extends Kinds[Name]
    ? [data?: Kinds[Name]]
    : [data: Kinds[Name]]
  : [data?: unknown];

export type ServerMessage =
  | Packet
  | Receipt
  /** The channel is open. It has the `boot` for a page that has none. */
  | { type: 'welcome'; boot?: Boot | undefined; forgotten: number }
  | { type: 'tabs'; tabs: Tab[]; count: number; held: boolean }
  /**
   * - `ping` is a round of the heartbeat, which a page with no WebSocket answers with `pong`.
   * - `sync` must be answered with `synced` before more is sent.
   * - `twin` says that a later page has this tab's id. The page answers `stays`, or `rename` if it may be leaving.
   * - `rename` says that this page is the copy, and `manifest` asks which web app manifest it links.
   * - `full` says that there are too many tabs.
   */
  | { type: 'ping' | 'sync' | 'twin' | 'rename' | 'manifest' | 'full' }
  /** A wrapped command's page is now at this path. */
  | { type: 'navigate'; path: string }
  /** The app is ending. The page closes its channels once it has its receipts and replies. */
  | { type: 'closed'; reason: CloseReason; restart: boolean };

/** The page's calls up to `n` have arrived. Those up to `forgotten` get no reply. */
export interface Receipt {
  type: 'receipt';
  n: number;
  forgotten: number;
}

/** A value that is ready to go: its JSON, and the bytes that travel beside that. */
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

/** `send`, `quit` and `finish` are built in. A `send` has no reply. */
export interface Call {
  type: 'call' | 'send' | 'quit' | 'finish';
  n: number;
  name: string;
  /** For a function of the app's, this is the array of its arguments. */
  value: Encoded;
  /** The content of each follows by `POST upload`. */
  files?: FileInfo[] | undefined;
  /** The id of each `AbortSignal`. In `value`, files have the indices from 0 up, and these from -1 down. */
  signals?: number[] | undefined;
  /** The page made it as it left, or after its `beforeunload`. */
  parting?: boolean | undefined;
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
  /** As `textOf` writes it. */
  value: string;
  errors: CallError[];
}

/** `id` is the call's `n`. A stream is `stream`, any number of `item`s, and then `end` or `failure`. */
export type Reply = { id: number } & (
  | { type: 'reply' | 'item'; value: Encoded }
  | { type: 'stream' }
  | { type: 'end' }
  | { type: 'failure'; error: CallError }
);

/** `id` counts the events of the whole app. */
export interface AppEvent {
  type: 'event';
  id: number;
  name: string;
  value: Encoded;
}

/** What a page gets in order, and once. `missed` stands for the events after the number `from`, which are gone. */
export type Packet = { seq: number } & (Reply | AppEvent | { type: 'missed'; id: number; from: number });

/** The page has the packets up to `seq`, and has taken this many items of each stream. */
export interface Progress {
  type: 'progress';
  seq: number;
  streams: [id: number, taken: number][];
  /** The calls whose failure has come, but has not reached the code of a page that is staying. */
  unheard?: number[];
}

/** A leaving page says goodbye twice: before the app's own handlers, and after them. */
export type GoodbyePart = 'first' | 'last';

/** What a page hands over. `unsent` takes the place of what could not be sent, with `why` if that is lost work. */
export type Numbered =
  | Call
  | { type: 'abort'; n: number; signal: number }
  | { type: 'unsent'; n: number; why?: string | undefined };

export type ClientMessage =
  | Numbered
  /** `loading` is for this page or the next. `seq` counts these reports, so that one which comes late is ignored. */
  | { type: 'visibility'; visible: boolean; loading?: boolean; seq?: number }
  | Progress
  /** The page has sent calls up to `n`, which the server should wait for. It is answered with a receipt at once. */
  | { type: 'expect'; n: number }
  /** The page had a `beforeunload` `at` this time. It says so again, as `late`, on a channel that opens afterwards. */
  | { type: 'leaving'; at?: number; late?: boolean }
  | {
      type: 'goodbye';
      navigating: boolean;
      /** When it called `window.close()`, if it did. */
      at?: number;
      part?: GoodbyePart;
      asleep?: 'yes' | 'if-memory-is-low';
      /** A reload that ends in the browser's error page would look the same. */
      doubtful?: boolean;
    }
  | { type: 'rename'; tab: string }
  | { type: 'manifest'; url: string }
  | { type: 'stays' }
  | { type: 'pong' }
  | { type: 'synced' };

/** The answers to `GET status`. After a restart the page reloads, and for another run it stops. */
export const SAME_RUN = 204;
export const RESTARTED = 205;
export const OTHER_RUN = 410;
