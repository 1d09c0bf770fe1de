import type { AddressInfo, Server } from 'node:net';
import { failure, LasttabError, systemCode } from '../basics/errors.js';

export const LOOPBACK = '127.0.0.1';

/** Resolves with the port. */
export function listen(server: Server, port: number, host: string = LOOPBACK): Promise<number> {
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      server.off('listening', succeed);
      reject(explain(error, port));
    };
    const succeed = (): void => {
      server.off('error', fail);
      resolve((server.address() as AddressInfo).port);
    };
    server.once('error', fail).once('listening', succeed).listen({ port, host });
  });
}

function explain(cause: Error, port: number): LasttabError {
  if (systemCode(cause) === 'EADDRINUSE') {
    const message = `Port ${port} is in use by another program. Stop that program, or choose another port (0 takes any free one).`;
    return new LasttabError('port-busy', message, { cause });
  }
  if (systemCode(cause) === 'EACCES') {
    const message = `The system does not allow listening on port ${port}. Choose another port above 1023 (0 takes any free one).`;
    return new LasttabError('listen-failed', message, { cause });
  }
  return failure('listen-failed', `Could not listen on port ${port}`, cause);
}
