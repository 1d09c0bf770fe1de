// Somebody else's server, and how to reach it.
import type { ClientRequest, RequestOptions } from 'node:http';
import { connect, createServer, isIP } from 'node:net';
import { LOOPBACK, listen, MAX_HEADER_BYTES, nameOf } from '../../http/listen.js';
import { isLoopback } from '../../http/origin.js';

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

export function targetAt(address: string, port: number): Target {
  return { url: new URL(`http://${nameOf(address)}:${port}/`), address };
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

export function clientFor({ url }: Target): typeof import('node:http') {
  return process.getBuiltinModule(url.protocol === 'https:' ? 'node:https' : 'node:http') as never;
}

/** It takes what a browser would: large headers, and a server that is careless with its line ends. */
export function requestTo(target: Target, options: RequestOptions): ClientRequest {
  const { url, address } = target;
  // Local certificates are self-signed. A server may choose one by the name, which must not be an address.
  const tls = {
    rejectUnauthorized: false,
    servername: isIP(url.hostname.replace(/[[\]]/g, '')) ? '' : url.hostname,
  };
  return clientFor(target).request({
    host: address,
    port: portOf(url),
    ...tls,
    agent: false,
    maxHeaderSize: MAX_HEADER_BYTES,
    insecureHTTPParser: true,
    ...options,
  });
}

/** Whether this address spells out the server's own, by any name of this machine. */
export function isAddressOf({ url }: Target, address: URL): boolean {
  return portOf(address) === portOf(url) && (isLoopback(address.hostname) || address.hostname === '0.0.0.0');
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
