import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { WindowSize } from './protocol.js';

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
