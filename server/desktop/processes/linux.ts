// Reads /proc, as proc(5) describes it.
import { readdir, readFile, readlink } from 'node:fs/promises';
import { basename } from 'node:path';
import { outputOf } from '../../base/programs.js';
import type { Peer, System } from './system.js';

const nothing = (): string => '';
const read = (path: string): Promise<string> => readFile(`/proc/${path}`, 'latin1').catch(nothing);
const follow = (path: string): Promise<string> => readlink(`/proc/${path}`).catch(nothing);
const list = (path: string): Promise<string[]> => readdir(`/proc/${path}`).catch(() => []);

const allProcesses = async (): Promise<number[]> => (await list('')).map(Number).filter(Boolean);

const socketTables = async (): Promise<string> =>
  (await Promise.all([read('net/tcp'), read('net/tcp6')])).join('');
const filesOf = async (pid: number): Promise<string[]> =>
  Promise.all((await list(`${pid}/fd`)).map((fd) => follow(`${pid}/fd/${fd}`)));
const hex = (port: number): string => port.toString(16).toUpperCase().padStart(4, '0');

export const linux: System = {
  // All is read at once, since the answer is lost when the page closes its connection.
  async holdersOf(peer, mayHold) {
    const tables = socketTables();
    const pids = await allProcesses();
    const files = await Promise.all(
      pids.map(async (pid) => (mayHold(await nameOf(pid)) ? await filesOf(pid) : [])),
    );
    const inodes = inodesIn(await tables, peer);
    return inodes.length === 1 ? pids.filter((_, at) => files[at]?.includes(`socket:[${inodes[0]}]`)) : [];
  },

  // The state 01 is an open connection, and 0A a listener.
  async clientsOf(port) {
    const [tables, own] = await Promise.all([socketTables(), filesOf(process.pid)]);
    const rows = [
      ...tables.matchAll(new RegExp(`:([\\dA-F]{4}) \\w+:${hex(port)} 01(?: +\\S+){5} +(\\d+)`, 'g')),
    ];
    return rows
      .filter(([, , inode]) => !own.includes(`socket:[${inode}]`))
      .map(([, from]) => Number.parseInt(`${from}`, 16));
  },

  async trafficOf(port, clients, signal) {
    const output = await outputOf('ss', ['-tinH', `dport = :${port}`], signal);
    const own = output
      .split(/\n(?=\S)/)
      .filter((entry) => clients.some((client) => entry.includes(`:${client} `)));
    return own
      .flatMap((entry) => entry.match(/bytes_(sent|received):\d+/g) ?? ['none'])
      .sort()
      .join();
  },

  async listenersOn(port, among) {
    const rows = (await socketTables()).matchAll(
      new RegExp(`:${hex(port)} \\w+:0000 0A(?: +\\S+){5} +(\\d+)`, 'g'),
    );
    const sockets = [...rows].map(([, inode]) => `socket:[${inode}]`);
    const files = sockets.length > 0 ? await Promise.all(among.map(filesOf)) : [];
    return among.filter((_, at) => files[at]?.some((file) => sockets.includes(file)));
  },

  async named(name) {
    const pids = await allProcesses();
    const names = await Promise.all(pids.map(nameOf));
    return pids.filter((_, at) => names[at] === name);
  },

  async inspect(pid) {
    const [stat, name, commandLine] = await Promise.all([
      read(`${pid}/stat`),
      nameOf(pid),
      read(`${pid}/cmdline`),
    ]);
    // The program's name, in brackets, may itself hold spaces and brackets.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, parent, started] = [fields[0], Number(fields[1]), fields[19]];
    if (state === 'Z') return 'zombie';
    return started ? { name, commandLine: commandLine.replaceAll('\0', ' '), parent, started } : undefined;
  },

  inspectEvery: 0,
};

/** The inode is the seventh column after the two addresses, and 0 for a closed connection. */
export function inodesIn(table: string, { ours, theirs }: Peer): string[] {
  const row = new RegExp(`:${hex(theirs)} \\w+:${hex(ours)}(?: +\\S+){6} +([1-9]\\d*)`, 'g');
  return [...new Set([...table.matchAll(row)].map(([, inode]) => `${inode}`))];
}

/** A browser that was updated while it ran has lost its file. */
async function nameOf(pid: number): Promise<string> {
  return basename(await follow(`${pid}/exe`)).replace(' (deleted)', '');
}
