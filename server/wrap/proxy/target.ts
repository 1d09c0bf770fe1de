// Somebody else's server, and how to reach it.
import { type ClientRequest, type RequestOptions, request } from 'node:http';
import { connect, createServer } from 'node:net';
import { LOOPBACK, listen, MAX_HEADER_BYTES } from '../../http/listen.js';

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

/** What follows the origin. */
export function pathOf({ pathname, search, hash }: URL): string {
  return pathname + search + hash;
}

export async function reach(url: URL): Promise<Target | undefined> {
  // `localhost` is never looked up, so it cannot lead off this machine.
  const addresses = url.hostname === 'localhost' ? [LOOPBACK, '::1'] : [url.hostname.replace(/[[\]]/g, '')];
  for (const address of addresses) if (await accepts(address, portOf(url))) return { url, address };
  return undefined;
}

/** Local certificates are self-signed. */
export function endpointOf({ url, address }: Target): {
  host: string;
  port: number;
  rejectUnauthorized: false;
} {
  return { host: address, port: portOf(url), rejectUnauthorized: false };
}

/** It takes what a browser would: large headers, and a server that is careless with its line ends. */
export function requestTo(target: Target, options: RequestOptions): ClientRequest {
  const start = target.url.protocol === 'https:' ? process.getBuiltinModule('node:https').request : request;
  return start({
    ...endpointOf(target),
    agent: false,
    maxHeaderSize: MAX_HEADER_BYTES,
    insecureHTTPParser: true,
    ...options,
  });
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
