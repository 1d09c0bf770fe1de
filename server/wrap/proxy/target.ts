// Finds where the fronted server listens.
import { connect, createServer } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { LOOPBACK, listen } from '../../http/listen.js';

const POLL = 40;
/** A printed address may be some other service's, so the port that we gave out gets a head start. */
const HEAD_START = 200;
const MAX_CANDIDATES = 8;
const LOCAL_URL =
  /https?:\/\/(?:localhost|127(?:\.\d{1,3}){3}|0\.0\.0\.0|\[::1?\]):\d+(?:[/?][^\s"'<>)\]]*)?/gi;

export interface Target {
  /** As the server knows itself. */
  url: URL;
  /** The IP address on which it answered. */
  address: string;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listen(server, 0);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}

/** The loopback addresses that a line of output offers. */
export function urlsIn(line: string): URL[] {
  const plain = stripVTControlCharacters(line);
  if (/\bprox(y|ying|ied)\b|\bdebugger\b/i.test(plain.replace(LOCAL_URL, ''))) return [];
  return (plain.match(LOCAL_URL) ?? []).flatMap((text) => {
    const reachable = text
      .replace(/[.,;:!]+$/, '')
      .replace('//0.0.0.0', `//${LOOPBACK}`)
      .replace('//[::]', '//localhost');
    return URL.parse(reachable) ?? [];
  });
}

export async function reach(url: URL): Promise<Target | undefined> {
  // `localhost` is never looked up, so it cannot lead off this machine.
  const addresses = url.hostname === 'localhost' ? [LOOPBACK, '::1'] : [url.hostname.replace(/[[\]]/g, '')];
  for (const address of addresses) if (await accepts(address, portOf(url))) return { url, address };
  return undefined;
}

/** Tries the expected addresses, and any that the command prints, until one answers. */
export class TargetSearch {
  readonly #candidates: { url: URL; from: number }[];
  readonly #partialLines = { stdout: '', stderr: '' };

  constructor(expected: URL[]) {
    this.#candidates = expected.map((url) => ({ url, from: 0 }));
  }

  read(chunk: Buffer, stream: 'stdout' | 'stderr'): void {
    const lines = (this.#partialLines[stream] + chunk.toString()).split(/[\r\n]/);
    this.#partialLines[stream] = (lines.pop() as string).slice(-4096);
    for (const url of lines.flatMap(urlsIn)) {
      const known = this.#candidates.find((candidate) => candidate.url.port === url.port);
      // What it prints for the port that we gave it may add a path or a token of its own.
      if (known?.from === 0 && known.url.href === `${known.url.origin}/`) known.url = url;
      else if (!known && this.#candidates.length < MAX_CANDIDATES)
        this.#candidates.push({ url, from: performance.now() + HEAD_START });
    }
  }

  async find(stop: () => boolean): Promise<Target | undefined> {
    for (; !stop(); await delay(POLL)) {
      for (const { url, from } of this.#candidates) {
        const target = from <= performance.now() && (await reach(url));
        if (target) return target;
      }
    }
    return undefined;
  }
}

function accepts(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect({ host, port, timeout: 1000 });
    const settle = (answer: boolean) => (): void => {
      socket.destroy();
      resolve(answer);
    };
    socket.on('connect', settle(true)).on('error', settle(false)).on('timeout', settle(false));
  });
}
