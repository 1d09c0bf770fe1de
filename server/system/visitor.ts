// Whose a connection is. Only Linux says, in /proc/net/tcp, which lists both ends of a local connection with their users.

import { statSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Visitor } from '../base/types.js';
import { ESTABLISHED, fromHex, type ProcRow, parseProc, plainAddress } from './connections.js';
import { allPids, readProc } from './processes.js';

type Ends = Pick<Socket, 'localAddress' | 'localPort' | 'remoteAddress' | 'remotePort'>;

const known = new WeakMap<Socket, Visitor>();

/** It must be asked at once, since the answer goes when the other end closes. That takes a few milliseconds. */
export function visitorOn(socket: Socket): Visitor {
  if (process.platform !== 'linux') return 'own';
  if (!known.has(socket)) known.set(socket, firstLookAt(socket));
  return known.get(socket) as Visitor;
}

function firstLookAt(socket: Socket): Visitor {
  if (socket.destroyed) return 'gone';
  // A pipe has no ports, and permissions of its own.
  if (socket.localPort === undefined) return 'own';
  const visitor = lookUp(socket);
  // The table is read in pieces, so a row can be missed while others change.
  return visitor === 'remote' ? lookUp(socket) : visitor;
}

export function lookUp(ends: Ends, read = (table: string): string => readProc(`net/${table}`)): Visitor {
  const { localAddress = '', localPort = 0, remoteAddress = '', remotePort = 0 } = ends;
  let table = '';
  // The addresses count too, since another user can take the same port on another loopback address.
  const rowOf = (from: string, port: number, to: string, toPort: number): ProcRow | undefined =>
    parseProc(table, port).find(
      (row) =>
        row.to === toPort &&
        fromHex(row.address) === plainAddress(from) &&
        fromHex(row.toAddress) === plainAddress(to),
    );
  for (const name of ['tcp', 'tcp6']) {
    table += read(name);
    const theirs = rowOf(remoteAddress, remotePort, localAddress, localPort);
    // A socket that its process has closed is put down to root, and has no inode.
    if (theirs?.uid === '0' && theirs.inode === '0') return 'gone';
    if (theirs) return isOwnUser(Number(theirs.uid)) ? 'own' : Number(theirs.uid);
  }
  // WSL 1 and some sandboxes list nothing, not even our own listener.
  if (!/^ *\d+:/m.test(table)) return 'own';
  return rowOf(localAddress, localPort, remoteAddress, remotePort)?.state === ESTABLISHED ? 'remote' : 'gone';
}

/** A container that shares its host's network gets connections from users who have no process in it. */
export function hasProcessHere(uid: number): boolean {
  return allPids().some((pid) => statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid === uid);
}

/** Root can read our memory anyway, and runs the forwarders of Docker and WSL. Under `sudo` the browser is the caller's. */
function isOwnUser(uid: number): boolean {
  return [0, process.getuid?.(), process.geteuid?.(), Number(process.env.SUDO_UID)].includes(uid);
}
