import type { AddressInfo, Server } from 'node:net';
import { failure, LasttabError, systemCode } from '../base/errors.js';

export const LOOPBACK = '127.0.0.1';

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
  if (systemCode(cause) === 'EADDRINUSE') {
    const message = `Port ${port} is in use by another program. Stop that program, or choose another port (0 takes any free one).`;
    return new LasttabError('port-busy', message, { cause });
  }
  if (systemCode(cause) === 'EACCES') {
    const message = `The system does not allow listening on port ${port}. Choose another port above 1023 (0 takes any free one).`;
    return new LasttabError('listen-failed', message, { cause });
  }
  if (systemCode(cause) === 'EADDRNOTAVAIL') {
    const message = `${host} is not an address of this machine. Give one of its own as the host.`;
    return new LasttabError('listen-failed', message, { cause });
  }
  return failure('listen-failed', `Could not listen on port ${port}`, cause);
}
