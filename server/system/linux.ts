// Reads /proc, as proc(5) describes it.
import { readdir, readFile, readlink } from 'node:fs/promises';
import { basename } from 'node:path';
import { outputOf } from './programs.js';
import { loopbackFor, type Peer, type System } from './system.js';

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

  trafficOf: async (port, signal) =>
    parseTraffic(await outputOf('ss', ['-tinH', `dport = :${port}`], signal)),

  async listeners(among) {
    const sockets = parseListening(await socketTables());
    const pids = among ?? (await allProcesses());
    const files = await Promise.all(pids.map(filesOf));
    return pids.flatMap((pid, at) =>
      sockets
        .filter(({ inode }) => files[at]?.includes(`socket:[${inode}]`))
        .map(({ port, address }) => ({ pid, port, address })),
    );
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

/** An address is in hex, with the bytes of each group of four reversed. */
export function parseListening(table: string): { inode: string; port: number; address: string }[] {
  return [...table.matchAll(/ (\w+):(\w{4}) \w+:0000 0A(?: +\S+){5} +(\d+)/g)].flatMap(
    ([, bound = '', port, inode = '']) => {
      const last = Buffer.from(bound.slice(-8), 'hex').reverse().join('.');
      const isIpv4 = /^(0{16}FFFF0000)?\w{8}$/.test(bound);
      const address = loopbackFor(isIpv4 ? last : /^0{24}0[01]0{6}$/.test(bound) ? '[::1]' : '');
      return address ? [{ inode, port: Number.parseInt(`${port}`, 16), address }] : [];
    },
  );
}

/** `ss` leaves out a count that is zero. */
export function parseTraffic(output: string): Map<number, number> {
  return new Map(
    output
      .split(/\n(?=\S)/)
      .filter(Boolean)
      .map((entry) => [
        Number(/:(\d+) /.exec(entry)?.[1]),
        [...entry.matchAll(/bytes_(?:sent|received):(\d+)/g)].reduce(
          (sum, [, bytes]) => sum + Number(bytes),
          0,
        ),
      ]),
  );
}

/** A browser that was updated while it ran has lost its file. */
async function nameOf(pid: number): Promise<string> {
  return basename(await follow(`${pid}/exe`)).replace(' (deleted)', '');
}
