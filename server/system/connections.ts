// The one table of this machine's TCP sockets. It comes from /proc on Linux, `lsof` on macOS and `netstat` on Windows.

import { readdir, readFile, readlink } from 'node:fs/promises';
import { SocketAddress } from 'node:net';
import { endianness } from 'node:os';
import { allPids, programOf } from './processes.js';
import { deadline, outputOf, SYSTEM32 } from './programs.js';

/** A loopback connection, by its two ports. */
export interface Peer {
  ours: number;
  theirs: number;
}

export interface SocketRow {
  /** Nothing, where the process that holds it was not looked for, or may not be looked at. */
  pid: number | undefined;
  address: string;
  port: number;
  /** The port of the other end, which is 0 for a listener. */
  to: number;
  isClosing?: boolean;
}

/** A row of /proc/net/tcp, with its addresses still in hex. */
export type ProcRow = Record<'address' | 'toAddress' | 'state' | 'uid' | 'inode', string> &
  Record<'port' | 'to', number>;

export const ESTABLISHED = '01';
const LISTENING = '0A';

/** The process that holds the other end, if that is certain. `mayHold` lets Linux pass over most programs. */
export async function holderOf(
  { ours, theirs }: Peer,
  mayHold: (program: string) => boolean,
  signal: AbortSignal = deadline(),
): Promise<number | undefined> {
  const rows = (await listSockets((pid) => mayHold(programOf(pid)), signal)) ?? [];
  const holders = new Set(
    rows.filter(({ port, to }) => port === theirs && to === ours).map(({ pid }) => pid),
  );
  return holders.size === 1 ? [...holders][0] : undefined;
}

/** The ports from which other processes have connections to this one open. */
export async function clientsOf(server: number, signal: AbortSignal): Promise<number[]> {
  const rows = (await listSockets((pid) => pid === process.pid, signal)) ?? [];
  return rows.flatMap(({ pid, port, to, isClosing }) =>
    to === server && pid !== process.pid && !isClosing ? port : [],
  );
}

/** Where these processes listen, or else all that we may look at. Nothing, where the system does not say. */
export async function listenersOf(pids?: number[]): Promise<SocketRow[] | undefined> {
  const isWanted = (pid: number | undefined): boolean => pid !== undefined && (pids?.includes(pid) ?? true);
  return (await listSockets(isWanted, deadline()))?.flatMap((row) => {
    const address = row.to === 0 && isWanted(row.pid) && loopbackFor(row.address);
    return address ? { ...row, address } : [];
  });
}

/** The loopback address that reaches a listener, if one does. */
export function loopbackFor(bound: string): string | undefined {
  if (/^127\./.test(bound)) return bound;
  if (bound === '*' || bound === '0.0.0.0') return '127.0.0.1';
  return /^\[?::1?\]?$/.test(bound) ? '::1' : undefined;
}

/** How many bytes each connection to this port has carried, by its own port. Empty where that cannot be seen. */
export async function trafficOf(port: number, signal: AbortSignal): Promise<Map<number, number>> {
  return parseSs(
    process.platform === 'linux' ? await outputOf('ss', ['-tinH', `dport = :${port}`], signal) : '',
  );
}

/** Linux does not say who holds a socket, so the files of each process that `search` picks are read. */
async function listSockets(
  search: (pid: number) => boolean,
  signal: AbortSignal,
): Promise<SocketRow[] | undefined> {
  if (process.platform === 'win32')
    return parseNetstat(await outputOf(`${SYSTEM32}\\netstat.exe`, ['-a', '-n', '-o'], signal));
  if (process.platform === 'darwin') return parseLsof(await outputOf('/usr/sbin/lsof', LSOF_FLAGS, signal));
  if (process.platform !== 'linux') return undefined;

  // All is read at once, since the answer is lost when a page closes its connection.
  const tables = ['tcp', 'tcp6'].map((name) => readFile(`/proc/net/${name}`, 'latin1').catch(() => ''));
  const holders = new Map<string, number[]>();
  const readFilesOf = async (pid: number): Promise<void> => {
    const fds = await readdir(`/proc/${pid}/fd`).catch(() => []);
    const files = await Promise.all(fds.map((fd) => readlink(`/proc/${pid}/fd/${fd}`).catch(() => '')));
    for (const file of new Set(files)) holders.set(file, [...(holders.get(file) ?? []), pid]);
  };
  await Promise.all(allPids().filter(search).map(readFilesOf));
  // A socket that its process has closed has no inode.
  const rows = parseProc((await Promise.all(tables)).join('')).filter(({ inode }) => inode !== '0');
  return rows.flatMap(({ address, port, to, state, inode }) => {
    const socket = {
      address: fromHex(address),
      port,
      to,
      isClosing: state !== ESTABLISHED && state !== LISTENING,
    };
    return (holders.get(`socket:[${inode}]`) ?? [undefined]).map((pid) => ({ pid, ...socket }));
  });
}

/** All rows, or those of one port. */
export function parseProc(table: string, only?: number): ProcRow[] {
  const wanted = only?.toString(16).toUpperCase().padStart(4, '0') ?? '\\w{4}';
  const row = new RegExp(
    ` (\\w+):(${wanted}) (\\w+):(\\w{4}) (\\w+)(?: +\\S+){3} +(\\d+) +\\S+ +(\\d+)`,
    'g',
  );
  return [...table.matchAll(row)].map(
    ([, address = '', port, toAddress = '', to, state = '', uid = '', inode = '']) => {
      return { address, port: Number(`0x${port}`), toAddress, to: Number(`0x${to}`), state, uid, inode };
    },
  );
}

/** /proc has each group of four bytes in the processor's own order. */
export function fromHex(hex: string): string {
  const bytes = Buffer.from(hex, 'hex');
  if (endianness() === 'LE') bytes.swap32();
  if (bytes.length === 4) return bytes.join('.');
  const address = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return plainAddress(new SocketAddress({ address, family: 'ipv6' }).address);
}

/** Without its zone, and an IPv4 address without the form that IPv6 gives it. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)|%.*/g, '');
}

const LSOF_FLAGS = ['-nP', '-iTCP', '-sTCP:ESTABLISHED,LISTEN', '-Fpn'];

/** One field a line: `p` begins a process, and `n` names one of its sockets, as `local` or `local->remote`. */
export function parseLsof(output: string): SocketRow[] {
  return output.split(/^p/m).flatMap((fields) =>
    [...fields.matchAll(/^n([^>\s]+):(\d+)(?:->\S+:(\d+))?$/gm)].map(([, address = '', port, to = 0]) => {
      return { pid: Number.parseInt(fields, 10), address, port: Number(port), to: Number(to) };
    }),
  );
}

/** The state's column is in the system's language, so it is not read. A closed connection belongs to process 0. */
export function parseNetstat(output: string): SocketRow[] {
  return [...output.matchAll(/^ *TCP +(\S+):(\d+) +\S+:(\d+) .* ([1-9]\d*)\s*$/gm)].map(
    ([, address = '', port, to, pid]) => ({ pid: Number(pid), address, port: Number(port), to: Number(to) }),
  );
}

/** `ss` leaves out a count that is zero. */
export function parseSs(output: string): Map<number, number> {
  const bytesIn = (entry: string): number =>
    [...entry.matchAll(/bytes_(?:sent|received):(\d+)/g)].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
  const entries = output.split(/\n(?=\S)/).filter(Boolean);
  return new Map(entries.map((entry) => [Number(/:(\d+) /.exec(entry)?.[1]), bytesIn(entry)]));
}
