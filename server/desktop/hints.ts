// Tells the user how a browser that is somewhere else gets in, and who else can.

import { isIPv4 } from 'node:net';
import { hostname } from 'node:os';
import { codespaceHosts, isInCodespace, isOverSsh } from '../base/environment.js';
import type { Notice } from '../base/types.js';
import { isWildcard, nameOf } from '../http/listen.js';
import { isLoopback } from '../http/origin.js';

const hint = (message: string): Notice => ({ code: 'remote', message });

export function forwardHints(url: string, allowHosts: readonly string[] = []): Notice[] {
  const { port, pathname, search, hash } = new URL(url);
  return [...codespaceHosts(Number(port)), ...allowHosts].map((host) =>
    // A name is a forwarder's, which ends TLS. A bare address is this machine's.
    hint(
      `Through ${host}: ${isIPv4(host) ? `http://${host}:${port}` : `https://${host}`}${pathname}${search}${hash}`,
    ),
  );
}

/** `stranded`: no browser can open here, and no other way in was set up. */
export function sshHints(port: number, stranded: boolean): Notice[] {
  if (!isOverSsh() && (!stranded || isInCodespace())) return [];
  const [, , address, sshPort = '22'] = process.env.SSH_CONNECTION?.split(' ') ?? [];
  const host = address ?? hostname();
  const user = process.env.USER ?? process.env.USERNAME;
  const target = `${sshPort === '22' ? '' : `-p ${sshPort} `}${user ? `${user}@` : ''}${host}`;
  return [hint(`From another machine, first run: ssh -L ${port}:127.0.0.1:${port} ${target}`)];
}

export function containerHint(port: number): Notice {
  return hint(
    `This is a container, and a browser outside it cannot reach its loopback address. Start with --host 0.0.0.0 (host in code), and publish the port: docker run -p 127.0.0.1:${port}:${port}`,
  );
}

export function exposureHint(host: string, port: number, guarded: boolean): Notice {
  const where = isWildcard(host) ? `port ${port} of every address` : `${nameOf(host)}:${port}`;
  const local = !isWildcard(host) && isLoopback(nameOf(host));
  const who = local ? 'every user of this machine' : 'anyone on this machine’s networks';
  const guard = guarded ? 'The token keeps them out' : 'There is no token, so they can use the app';
  return hint(`Listening on ${where}: ${who} can connect. ${guard}${local ? '' : '; nothing is encrypted'}.`);
}
