// The public types: a running app, and the options that start one.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { CloseReason, DataOf, Launch, NameIn, Tab, WindowSize } from '../shared/protocol.js';
import type { LasttabError } from './errors.js';

/** `Messages` gives the data of each message that a page sends. With none, it has any name and any data. */
export type Message<Messages = unknown> = {
  /** The id of the tab that sent it. */
  tab: string;
} & (unknown extends Messages
  ? { name: string; data: unknown }
  : { [Name in keyof Messages & string]: { name: Name; data: Messages[Name] } }[keyof Messages & string]);

/**
 * Whose a connection is: the id of another user of this machine, or `own`, which is also the answer where the system does
 * not say. `remote` has no end on this machine. `gone` was closed before we could look. `page` is taken, on other
 * evidence, for one of the app's pages, whoever's that is.
 */
export type Visitor = number | 'own' | 'remote' | 'gone' | 'page';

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

/** Any Connect-style function: an Express app or router, a middleware, or a plain request listener. */
export type Handler = {
  // As a method, its parameters also accept narrower types, such as Express's own.
  handle(req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void): unknown;
}['handle'];

/** All in milliseconds. `Infinity` turns a wait off. */
export interface Waits {
  /** For a closed tab to be reopened, from when its page is gone. Default 0. */
  grace: number;
  /** After a tab's connection breaks. Default 2 s; 10 s while its browser is seen to run; a minute when remote. */
  reconnectTimeout: number;
  /** For a tab to answer a ping, in three rounds. Default 30 s. */
  heartbeatTimeout: number;
  /** For a tab that is reloading or on another page. Default 5 min. */
  awayTimeout: number;
  /** For a tab that the browser discarded. Default 8 h. */
  asleepTimeout: number;
  /** For the first tab. Default 5 min. */
  connectTimeout: number;
}

export interface BrowserOptions {
  /** Open the browser. Default `true`, except in `attach`. */
  open?: boolean;
  /** A browser's name, or the path of a program. Default: `BROWSER`, else the system's browser. */
  browser?: string;
}

/** A `width` and a `height` are for the first time, and go together. */
export interface WindowOptions extends Partial<WindowSize> {
  /** Run it in a browser profile of the app's own, so that it comes to the front and closes with the app. */
  standalone?: boolean;
}

export interface CommonOptions extends BrowserOptions, Partial<Waits> {
  /** Shown to people. In `launch` it is also the app's identity. */
  name?: string;
  /** Open a window with no browser chrome, where a Chromium-family browser is installed. */
  window?: boolean | WindowOptions;
  /** Host names to accept beside loopback, such as an https forwarding host. */
  allowHosts?: readonly string[];
  /** Tabs never end the app. */
  keepAlive?: boolean;
  /** Shut down on SIGINT, SIGTERM, SIGHUP and SIGBREAK. Default `true`. */
  signals?: boolean;
  /** Aborting it closes the app, with the reason `quit`. */
  signal?: AbortSignal;
  /** Call `process.exit` once closed. Default `false`. */
  exit?: boolean;
  /** A JSON value that pages read as `lasttab.input`. */
  input?: unknown;
  /** Bounds the requests in flight at shutdown, and then each hook. Default 10 s. */
  drainTimeout?: number;
}

export interface ServerOptions extends CommonOptions {
  /** `0` takes any free port. Default: a port that follows from the app's identity. */
  port?: number;
  /** The IP address to listen on, such as `0.0.0.0` in a container. Default `127.0.0.1`. */
  host?: string;
  /** Open the app by the name `localhost`, as passkeys need. The browser's storage there is not that of `127.0.0.1`. */
  localhost?: boolean;
  /** Guard the app with a token. Default `true`. */
  auth?: boolean;
  /** A second launch opens a tab on the first. Default `true`, unless `port` is 0 or there is an `input`. */
  singleInstance?: boolean;
  /** Added to the app's responses. */
  headers?: Record<string, string | readonly string[]>;
}

export interface LaunchOptions extends ServerOptions {
  /** A folder to serve, or an HTML file to serve at `/` with its folder. */
  root?: string | URL;
  /** Functions that pages can call, as `lasttab.api.name()`. */
  api?: object;
  /** With `true`, the project's Vite serves `root`. With `false`, what it has built in `root`'s `dist` is served. */
  vite?: boolean;
  /** Gets each request before the folder does. */
  handler?: Handler;
  /** Gets the app's own WebSocket handshakes, behind the same guard. Their sockets are closed at shutdown. */
  upgrade?(req: IncomingMessage, socket: Duplex, head: Buffer): unknown;
  /** Answer page requests for unknown paths with the index. */
  spa?: boolean;
}

export interface AttachOptions extends CommonOptions {
  /** Shut the server down at the end. Default `true`. */
  closeServer?: boolean;
  /** Open the app by the name `localhost`, and not by the server's address. */
  localhost?: boolean;
}
