// The public types of a running app.
import type { LasttabError } from './errors.js';
import type { CloseReason, DataOf, Launch, NameIn, Tab } from './protocol.js';

/** `Messages` gives the data of each message that a page sends. With none, it has any name and any data. */
export type Message<Messages = unknown> = {
  /** The id of the tab that sent it. */
  tab: string;
} & (unknown extends Messages
  ? { name: string; data: unknown }
  : { [Name in keyof Messages & string]: { name: Name; data: Messages[Name] } }[keyof Messages & string]);

/** Shorter waits, such as an ordinary reload, are not worth a word. */
export const ANNOUNCE_AFTER = 300;

/** What keeps an app that has not begun to shut down. */
export type WaitKind = 'first-tab' | 'closed' | 'lost' | 'silent' | 'away' | 'asleep' | 'hold';

export interface Waiting {
  for: WaitKind | 'requests' | 'hook' | 'command';
  /** The bound of the wait. `Infinity` where there is none. */
  ms: number;
  /** The holds, requests, hook or command that it is for. */
  names?: string[];
}

/** Something that the person at the terminal should know. */
export interface Notice {
  code:
    | 'no-browser'
    | 'open-failed'
    | 'no-window'
    | 'port-taken'
    | 'remote'
    | 'refused'
    | 'origin'
    | 'vite'
    | 'spa';
  message: string;
}

/** A later launch of the same app, which has ended in favour of this one. */
export interface SecondInstance extends Launch {}

export interface AppEvents<Messages = unknown> {
  tabs: readonly Tab[];
  message: Message<Messages>;
  waiting: Waiting;
  notice: Notice;
  error: LasttabError;
  'second-instance': SecondInstance;
}

export interface Closed {
  reason: CloseReason;
  /** The page's answer, with the reason `finished`. */
  value?: unknown;
  exitCode: number;
  /** What failed on the way out, if anything did. */
  errors?: LasttabError[];
}

/** `Events` gives the data of each event that the app sends to its pages, and `Messages` that of what they send. */
export interface App<Events = unknown, Messages = unknown> {
  /** Opens the app. It includes the token, if there is one. */
  readonly url: string;
  /** The system's usual folder for this app's own files. It is made when this is first read. */
  readonly dataFolder: string;
  /** The tabs that are connected or awaited. */
  readonly tabs: readonly Tab[];
  /** Resolves once shutdown is complete. It never rejects. */
  readonly closed: Promise<Closed>;
  /** Returns a function that removes the listener. */
  on<Name extends keyof AppEvents>(
    name: Name,
    listener: (value: AppEvents<Messages>[Name]) => unknown,
  ): () => void;
  /** Sends a value to every tab, in order and once each. */
  broadcast<Name extends NameIn<Events>>(name: Name, ...data: DataOf<Events, Name>): void;
  /** The same for one tab, by its id. */
  send<Name extends NameIn<Events>>(tab: string, name: Name, ...data: DataOf<Events, Name>): void;
  /** An address for this one file, for `<img>`, `<video>` and `fetch`. With `download`, the browser saves it by that name. */
  fileUrl(path: string | URL, options?: { download?: string }): string;
  /** Keeps the app alive without tabs, until the returned function is called. */
  hold(name?: string): () => void;
  /** Hooks run after the last request, last registered first. A failure is reported by the function's name. */
  onShutdown(hook: () => unknown): void;
  /** Shuts down with the reason `quit`. Calling it again is safe. */
  close(): Promise<Closed>;
}
