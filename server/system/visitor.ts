// Whose a connection is. Only Linux says, in /proc/net/tcp, which lists both ends of a local connection.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { type Socket, SocketAddress } from 'node:net';
import { endianness } from 'node:os';
import type { Visitor } from '../base/types.js';

type Ends = Pick<Socket, 'localAddress' | 'localPort' | 'remoteAddress' | 'remotePort'>;

interface Row {
  isOpen: boolean;
  /** Nothing, once its process has closed it. */
  uid: number | undefined;
}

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
  const visitor = lookUp(socket, readTable);
  // The table is read in pieces, so a row can be missed while others change.
  return visitor === 'remote' ? lookUp(socket, readTable) : visitor;
}

export function lookUp(ends: Ends, read: (table: 'tcp' | 'tcp6') => string): Visitor {
  const { localAddress = '', localPort = 0, remoteAddress = '', remotePort = 0 } = ends;
  let table = '';
  for (const name of ['tcp', 'tcp6'] as const) {
    table += read(name);
    const theirs = rowIn(table, [remoteAddress, remotePort], [localAddress, localPort]);
    if (theirs?.uid !== undefined) return isOwnUser(theirs.uid) ? 'own' : theirs.uid;
    if (theirs) return 'gone';
  }
  // WSL 1 and some sandboxes list nothing, not even our own listener.
  if (!/^ *\d+:/m.test(table)) return 'own';
  return rowIn(table, [localAddress, localPort], [remoteAddress, remotePort])?.isOpen ? 'remote' : 'gone';
}

/** A container that shares its host's network gets connections from users who have no process in it. */
export function hasProcessHere(uid: number): boolean {
  const isTheirs = (pid: string): boolean => statSync(`/proc/${pid}`, { throwIfNoEntry: false })?.uid === uid;
  return readdirSync('/proc').some((name) => /^\d+$/.test(name) && isTheirs(name));
}

/** Root can read our memory anyway, and runs the forwarders of Docker and WSL. Under `sudo` the browser is the caller's. */
function isOwnUser(uid: number): boolean {
  return [0, process.getuid?.(), process.geteuid?.(), Number(process.env.SUDO_UID)].includes(uid);
}

function readTable(name: string): string {
  try {
    return readFileSync(`/proc/net/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** The addresses count too, since another user can take the same port on another loopback address. */
function rowIn(
  table: string,
  [from, fromPort]: [string, number],
  [to, toPort]: [string, number],
): Row | undefined {
  const hex = (port: number): string => port.toString(16).toUpperCase().padStart(4, '0');
  const rows = new RegExp(
    ` (\\w+):${hex(fromPort)} (\\w+):${hex(toPort)} (\\w+)(?: +\\S+){3} +(\\d+) +\\S+ +(\\d+)`,
    'g',
  );
  for (const [, local = '', remote = '', state, uid, inode] of table.matchAll(rows)) {
    if (addressOf(local) !== plain(from) || addressOf(remote) !== plain(to)) continue;
    // A closed socket is put down to root, and has no inode.
    return { isOpen: state === '01', uid: uid === '0' && inode === '0' ? undefined : Number(uid) };
  }
  return undefined;
}

/** The table has each group of four bytes in the processor's own order. */
function addressOf(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  if (bytes.length === 4) return bytes.join('.');
  const address = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return plain(new SocketAddress({ address, family: 'ipv6' }).address);
}

function plain(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)|%.*/g, '');
}
