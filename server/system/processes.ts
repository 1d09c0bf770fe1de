// Lists and signals the machine's processes, as each platform allows.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { outputOf, powershell, SYSTEM32 } from './programs.js';

/** A program that is slower than this counts as missing. PowerShell can take many seconds to start on a busy machine. */
export const deadline = (): AbortSignal => AbortSignal.timeout(process.platform === 'win32' ? 60_000 : 5000);

export interface ProcessRow {
  pid: number;
  parent: number;
  /** Not on Windows. */
  group: number | undefined;
  /** Only on Linux. */
  session?: number;
  /** The file name of its program. Not on Linux, where `programOf` gives it. */
  name?: string;
}

export const PS_TABLE = ['-Aww', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=', '-o', 'stat=', '-o', 'comm='];

/**
 * Empty when there is no way to list them. `since` leaves out, on Windows, older processes whose dead
 * parent's id has been used again.
 */
export async function listProcesses(since: number): Promise<ProcessRow[]> {
  if (process.platform === 'linux') return attempt(() => readdirSync('/proc').flatMap(fromProc)) ?? [];
  if (process.platform !== 'win32') return parseTable(await outputOf('ps', PS_TABLE, deadline()));
  // Cmdlets and operators only, which PowerShell's constrained language mode also allows.
  const script =
    `$since = [datetime]'${new Date(since).toISOString()}'; Get-CimInstance Win32_Process | ` +
    "Where-Object CreationDate -ge $since | ForEach-Object { '{0} {1} {2}' -f $_.ProcessId, $_.ParentProcessId, $_.Name }";
  return parseTable(await powershell(script, deadline()));
}

/** Reads lines of `pid parent [group state] program`, without the zombies. */
export function parseTable(table: string): ProcessRow[] {
  return [...table.matchAll(/^ *(\d+) +(\d+)(?: +(\d+) +(\S)\S*)? +(?:.*\/)?(.+)/gm)]
    .filter((match) => match[4] !== 'Z')
    .map(([, pid, parent, group, , name = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: group ? Number(group) : undefined,
      name,
    }));
}

/** Linux only: finds a daemon that has left both its parent and its session. */
export function hasInEnvironment(pid: number, entry: string): boolean {
  return process.platform === 'linux' && read(`/proc/${pid}/environ`).split('\0').includes(entry);
}

/** A negative id is a process group. Returns whether it was there to be signalled. */
export function signalProcess(pid: number, signal: NodeJS.Signals | 0): boolean {
  return attempt(() => process.kill(pid, signal)) ?? false;
}

/** Windows only: ends a running process and all its descendants, a browser too. Returns whether that worked. */
export async function taskkill(pid: number): Promise<boolean> {
  return (await outputOf(`${SYSTEM32}\\taskkill.exe`, ['/T', '/F', '/PID', `${pid}`], deadline())) !== '';
}

/** Linux only: the name of the file that a process runs. */
export function programOf(pid: number): string {
  return basename(attempt(() => readlinkSync(`/proc/${pid}/exe`)) ?? '');
}

/** Linux only: the name of a process, and the fields of its `stat` that follow. */
export function statOf(pid: number): { name: string; fields: string[] } {
  const stat = read(`/proc/${pid}/stat`);
  // The name, in brackets, may itself hold spaces and brackets.
  const end = stat.lastIndexOf(')');
  return { name: stat.slice(stat.indexOf('(') + 1, end), fields: stat ? stat.slice(end + 2).split(' ') : [] };
}

function fromProc(name: string): ProcessRow[] {
  const [state, parent, group, session] = /^\d+$/.test(name) ? statOf(Number(name)).fields : [];
  if (!state || state === 'Z') return [];
  return [{ pid: Number(name), parent: Number(parent), group: Number(group), session: Number(session) }];
}

function read(path: string): string {
  return attempt(() => readFileSync(path, 'latin1')) ?? '';
}

function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
