// What each platform must be able to say about its connections and processes.
import { execFile } from 'node:child_process';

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
  /** The processes that hold the other end. `mayOwn` lets a platform that must search skip most of them. */
  ownersOf(peer: Peer, mayOwn: (name: string) => boolean, signal: AbortSignal): Promise<number[]>;
  /** Nothing means that it could not be found out, which is no sign that the process has gone. */
  inspect(pid: number, signal: AbortSignal): Promise<ProcessInfo | 'zombie' | undefined>;
  /** How often `inspect` is cheap enough to repeat, in milliseconds. */
  inspectEvery: number;
}

/** What a program prints, or nothing if it is missing, fails or hangs. */
export function outputOf(file: string, args: string[], signal: AbortSignal): Promise<string> {
  // A start time must read the same after the machine has changed its time zone.
  const env = { ...process.env, TZ: 'UTC', LC_ALL: 'C' };
  return new Promise((resolve) => {
    const options = { env, signal, timeout: 20_000, maxBuffer: 2 ** 24, windowsHide: true };
    execFile(file, args, options, (error, stdout) => resolve(error ? '' : stdout)).stdin?.end();
  });
}
