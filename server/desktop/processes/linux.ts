// Reads /proc, as proc(5) describes it.
import { readdir, readFile, readlink } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Peer, System } from './system.js';

const nothing = (): string => '';
const read = (path: string): Promise<string> => readFile(`/proc/${path}`, 'latin1').catch(nothing);
const follow = (path: string): Promise<string> => readlink(`/proc/${path}`).catch(nothing);
const list = (path: string): Promise<string[]> => readdir(`/proc/${path}`).catch(() => []);

const allProcesses = async (): Promise<number[]> => (await list('')).map(Number).filter(Boolean);

export const linux: System = {
  // All is read at once, since the answer is lost when the page closes its connection.
  async holdersOf(peer, mayHold) {
    const filesOf = async (pid: number): Promise<string[]> =>
      mayHold(await nameOf(pid))
        ? Promise.all((await list(`${pid}/fd`)).map((fd) => follow(`${pid}/fd/${fd}`)))
        : [];
    const tables = Promise.all([read('net/tcp'), read('net/tcp6')]);
    const pids = await allProcesses();
    const files = await Promise.all(pids.map(filesOf));
    const inodes = inodesIn((await tables).join(''), peer);
    return inodes.length === 1 ? pids.filter((_, at) => files[at]?.includes(`socket:[${inodes[0]}]`)) : [];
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
  const hex = (port: number): string => port.toString(16).toUpperCase().padStart(4, '0');
  const row = new RegExp(`:${hex(theirs)} \\w+:${hex(ours)}(?: +\\S+){6} +([1-9]\\d*)`, 'g');
  return [...new Set([...table.matchAll(row)].map(([, inode]) => `${inode}`))];
}

/** A browser that was updated while it ran has lost its file. */
async function nameOf(pid: number): Promise<string> {
  return basename(await follow(`${pid}/exe`)).replace(' (deleted)', '');
}
