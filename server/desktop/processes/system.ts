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

export interface System {
  /** The processes that hold the other end. `mayHold` lets a platform that must search skip most of them. */
  holdersOf(peer: Peer, mayHold: (name: string) => boolean, signal: AbortSignal): Promise<number[]>;
  /** The ports from which other processes have connections to this one open. */
  clientsOf(port: number, signal: AbortSignal): Promise<number[]>;
  /** Text that changes whenever one of those connections carries anything. Empty where that cannot be seen. */
  trafficOf?(port: number, clients: number[], signal: AbortSignal): Promise<string>;
  /** Those of the given processes that listen on the port. */
  listenersOn(port: number, among: number[], signal: AbortSignal): Promise<number[]>;
  /** The processes whose program has this file name. */
  named(name: string, signal: AbortSignal): Promise<number[]>;
  /** Nothing means that it could not be found out, which is no sign that the process has gone. */
  inspect(pid: number, signal: AbortSignal): Promise<ProcessInfo | 'zombie' | undefined>;
  /** How often `inspect` is cheap enough to repeat, in milliseconds. */
  inspectEvery: number;
}
