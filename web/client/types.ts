import type {
  Channel,
  CloseReason,
  DataOf,
  Launch,
  NameIn,
  ServerInfo,
  Tab,
} from '../../server/shared/protocol.js';

export type State = 'connecting' | 'connected' | 'reconnecting' | 'stopped';

/** `unreachable`: the server went without a word. `refused`: it is there, but does not take this page. */
export type StopReason = CloseReason | 'unreachable' | 'refused';

export interface UploadProgress {
  /** One of a call's arguments, or a part of a message. */
  file: Blob;
  /** In bytes. */
  loaded: number;
  total: number;
}

/** lasttab's own events. The prefix keeps them clear of the app's. */
export interface ConnectionEvents {
  /** `state` or `channels` changed. */
  'lasttab:state': State;
  'lasttab:tabs': readonly Tab[];
  'lasttab:heartbeat': undefined;
  /** The page was so far behind that this many events are gone. */
  'lasttab:missed': number;
  /** A message from `send` was refused, the server stopped before it had confirmed some, or an event could not be read. */
  'lasttab:error': Error;
  /** A later launch has brought the app's standalone window to the front. */
  'lasttab:launch': Launch;
  /** More of a file has been sent. */
  'lasttab:upload': UploadProgress;
}

type On<Events> = <Name extends keyof Events & string>(
  name: Name,
  listener: (value: Events[Name]) => void,
) => () => void;

interface OnAnyEvent {
  <Name extends keyof ConnectionEvents>(
    name: Name,
    listener: (value: ConnectionEvents[Name]) => void,
  ): () => void;
  <Data = unknown>(name: string, listener: (data: Data) => void): () => void;
}

export interface Connection<Api = unknown, Events = unknown, Messages = unknown> {
  readonly state: State;
  /** Why the state is `stopped`. */
  readonly reason: StopReason | undefined;
  /** This tab's id in `tabs`. */
  readonly id: string;
  /** This tab's open channels. */
  readonly channels: readonly Channel[];
  /** The app's tabs: the first 50 of `tabCount`. */
  readonly tabs: readonly Tab[];
  readonly tabCount: number;
  /** The server has work that will outlast the last tab. */
  readonly held: boolean;
  readonly server: ServerInfo | undefined;
  /** The `input` option, or `--input`. */
  readonly input: unknown;
  /** The latest launch that has reached this tab. Nothing in a pop-up, and under `attach` and the Vite plugin. */
  readonly launch: Launch | undefined;
  /** The functions that the app gave to `launch` as `api`. */
  readonly api: unknown extends Api ? UntypedApi : Remote<Api>;
  /** Set it to `false` to show your own message when the server stops. */
  notice: boolean;
  /** Returns a function that removes the listener. */
  on: unknown extends Events
    ? OnAnyEvent
    : On<ConnectionEvents & { [Name in keyof Events]: Sent<Events[Name]> }>;
  /** Sends a value to the server, in order and once. Throws if it cannot be sent, or the server has stopped. */
  send<Name extends NameIn<Messages>>(name: Name, ...data: DataOf<Messages, Name>): void;
  /** Stops the app. */
  quit(): Promise<void>;
  /** Stops the app with an answer. Resolves once the server has it. */
  finish(value?: unknown): Promise<void>;
}

declare global {
  interface Window {
    lasttab: Connection;
  }
}

type Plain =
  string | number | boolean | bigint | null | undefined | Date | RegExp | URL | URLSearchParams | ArrayBuffer;

/** A value after its journey: a Buffer is a plain Uint8Array, and a function does not travel. */
type Sent<Value> = unknown extends Value
  ? Value
  : Value extends Uint8Array
    ? Uint8Array<ArrayBuffer>
    : // biome-ignore lint/suspicious/noConfusingVoidType: a function's result may be void
      Value extends Plain | ArrayBufferView | void
      ? Value
      : Value extends Map<infer Key, infer Item>
        ? Map<Sent<Key>, Sent<Item>>
        : Value extends Set<infer Item>
          ? Set<Sent<Item>>
          : Value extends symbol | ((...args: never[]) => unknown)
            ? never
            : { [Key in keyof Value]: Sent<Value[Key]> };

type Streamed<Result> = Result extends AsyncIterable<infer Item> ? AsyncIterable<Sent<Item>> : Sent<Result>;

type Answer<Result> = unknown extends Result
  ? Promise<Result>
  : [Result] extends [never]
    ? Promise<never>
    : [Result] extends [AsyncIterable<unknown>]
      ? Streamed<Result>
      : Promise<Streamed<Awaited<Result>>>;

/** The app's functions, as the page sees them. */
type Remote<Api> = {
  readonly [Name in keyof Api]: Api[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Answer<Result>
    : Api[Name] extends object
      ? Remote<Api[Name]>
      : never;
};

/** For a page that has no types of its app. */
type UntypedApi = Record<string, UntypedMember>;

/** A function, or a group. */
interface UntypedMember {
  (...args: unknown[]): Promise<unknown> & AsyncIterable<unknown>;
  readonly [name: string]: UntypedMember;
}
