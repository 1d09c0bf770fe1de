// Reads /proc, as proc(5) describes it.
import { readdir, readFile, readlink } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Peer, System } from './system.js';

const nothing = (): string => '';
const read = (path: string): Promise<string> => readFile(`/proc/${path}`, 'latin1').catch(nothing);
const follow = (path: string): Promise<string> => readlink(`/proc/${path}`).catch(nothing);
const list = (path: string): Promise<string[]> => readdir(`/proc/${path}`).catch(() => []);

export const linux: System = {
  async ownersOf(peer, mayOwn) {
    const inodes = inodesIn((await Promise.all([read('net/tcp'), read('net/tcp6')])).join(''), peer);
    if (inodes.length !== 1) return [];
    const holds = async (pid: number): Promise<number[]> => {
      if (!mayOwn(await nameOf(pid))) return [];
      const files = await Promise.all((await list(`${pid}/fd`)).map((fd) => follow(`${pid}/fd/${fd}`)));
      return files.includes(`socket:[${inodes[0]}]`) ? [pid] : [];
    };
    return (await Promise.all((await list('')).map(Number).filter(Boolean).map(holds))).flat();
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

export function inodesIn(table: string, { ours, theirs }: Peer): string[] {
  const portOf = (address = ''): number => Number.parseInt(`${address.split(':')[1]}`, 16);
  const inodes = table
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter((row) => portOf(row[1]) === theirs && portOf(row[2]) === ours && row[9] !== '0')
    .map((row) => `${row[9]}`);
  return [...new Set(inodes)];
}

/** A browser that was updated while it ran has lost its file. */
async function nameOf(pid: number): Promise<string> {
  return basename(await follow(`${pid}/exe`)).replace(' (deleted)', '');
}
