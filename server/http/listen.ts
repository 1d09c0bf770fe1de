import { type AddressInfo, createServer, type Server } from 'node:net';
import { failure, LasttabError, systemCode } from '../base/errors.js';

export const LOOPBACK = '127.0.0.1';
/** Browsers allow 256 KB, which the cookies of every local app share. Node's own limit is 16 KB. */
export const MAX_HEADER_BYTES = 320 * 1024;

export function isWildcard(host: string): boolean {
  return /^[0:.]+$/.test(host);
}

/** The address at which this machine reaches a server that listens on `host`. */
export function addressOf(host: string = LOOPBACK): string {
  return isWildcard(host) ? LOOPBACK : host;
}

/** That address, as a URL writes it. */
export function nameOf(host?: string): string {
  const address = addressOf(host);
  return address.includes(':') ? (URL.parse(`http://[${address}]`)?.hostname ?? `[${address}]`) : address;
}

/** Resolves with the port. */
export function listen(server: Server, port: number, host: string = LOOPBACK): Promise<number> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      server.off('listening', succeed);
      reject(explain(error, port, host));
    };
    const succeed = (): void => {
      server.off('error', fail);
      resolve((server.address() as AddressInfo).port);
    };
    server.once('error', fail).once('listening', succeed).listen({ port, host });
  });
}

function explain(cause: Error, port: number, host: string): LasttabError {
  const code = `${systemCode(cause)}`;
  const message = {
    EADDRINUSE: `Port ${port} is in use by another program. Stop that program, or choose another port (0 takes any free one).`,
    EACCES: `The system does not allow listening on port ${port}. Choose another port above 1023 (0 takes any free one).`,
    EADDRNOTAVAIL: `${host} is not an address of this machine. Give one of its own as the host.`,
  }[code];
  if (message)
    return new LasttabError(code === 'EADDRINUSE' ? 'port-busy' : 'listen-failed', message, { cause });
  return failure('listen-failed', `Could not listen on port ${port}`, cause);
}

/**
 * Browsers try `localhost` on IPv6 first, where another program could have the same port. This takes that too, and
 * hands its connections to `server`.
 */
export async function listenOnIpv6Too(server: Server, port: number): Promise<void> {
  const twin = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
    server.emit('connection', socket),
  );
  try {
    await listen(twin, port, '::1');
  } catch (error) {
    // A machine without IPv6 cannot send `localhost` there either.
    if (['EADDRNOTAVAIL', 'EAFNOSUPPORT'].includes(`${systemCode((error as Error).cause)}`)) return;
    await new Promise((resolve) => server.close(resolve));
    throw error;
  }
  const { close } = server;
  server.close = (callback): Server => {
    twin.close();
    return close.call(server, callback);
  };
}
