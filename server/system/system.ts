// What each platform must be able to say about its connections and processes.

/** A loopback connection, by its two ports. */
export interface Peer {
  ours: number;
  theirs: number;
}

export interface ProcessInfo {
  /** The file name of its program. */
  name: string;
  /** Empty where the name alone tells a helper from its browser. */
  commandLine: string;
  parent: number;
  /** Differs between two processes that had the same id. */
  started: string;
}

export interface Listener {
  pid: number;
  port: number;
  /** The loopback address that reaches it. A listener on any other single address is left out. */
  address: string;
}

/** From an address as `lsof` and `netstat` write it. */
export function loopbackFor(bound: string): string | undefined {
  if (/^127\./.test(bound)) return bound;
  if (bound === '*' || bound === '0.0.0.0') return '127.0.0.1';
  return /^\[::1?\]$/.test(bound) ? '::1' : undefined;
}

export interface System {
  /** The processes that hold the other end. `mayHold` lets a platform that must search skip most of them. */
  holdersOf(peer: Peer, mayHold: (name: string) => boolean, signal: AbortSignal): Promise<number[]>;
  /** The ports from which other processes have connections to this one open. */
  clientsOf(port: number, signal: AbortSignal): Promise<number[]>;
  /** How many bytes each of those connections has carried. Empty where that cannot be seen. */
  trafficOf?(port: number, signal: AbortSignal): Promise<Map<number, number>>;
  /** Where the given processes listen, or else all that we may look at. */
  listeners(among: number[] | undefined, signal: AbortSignal): Promise<Listener[]>;
  /** The processes whose program has this file name. */
  named(name: string, signal: AbortSignal): Promise<number[]>;
  /** Nothing means that it could not be found out, which is no sign that the process has gone. */
  inspect(pid: number, signal: AbortSignal): Promise<ProcessInfo | 'zombie' | undefined>;
  /** How often `inspect` is cheap enough to repeat, in milliseconds. */
  inspectEvery: number;
}
