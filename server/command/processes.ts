// Lists the machine's processes, as each platform allows.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

export interface ProcessRow {
  pid: number;
  parent: number;
  /** Its session on Linux, its process group on other Unix systems. */
  group: number | undefined;
}

/** `since` leaves out, on Windows, older processes whose dead parent's id has been used again. */
export function listProcesses(since: number): ProcessRow[] {
  if (process.platform === 'linux') return readdirSync('/proc').flatMap(fromProc);
  if (process.platform !== 'win32')
    return parseTable(run('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=', '-o', 'stat=']));
  const script =
    `$since = [DateTimeOffset]::FromUnixTimeMilliseconds(${since}).LocalDateTime; Get-CimInstance Win32_Process | ` +
    "Where-Object CreationDate -ge $since | ForEach-Object { '{0} {1}' -f $_.ProcessId, $_.ParentProcessId }";
  return parseTable(run('powershell.exe', ['-NoProfile', '-NonInteractive', '-Command', script]));
}

/** Reads lines of `pid parent [group state]`, without the zombies. */
export function parseTable(table: string): ProcessRow[] {
  return [...table.matchAll(/^ *(\d+) +(\d+)(?: +(\d+) +(\S))?/gm)]
    .filter((match) => match[4] !== 'Z')
    .map(([, pid, parent, group]) => ({
      pid: Number(pid),
      parent: Number(parent),
      group: group ? Number(group) : undefined,
    }));
}

/** Linux only: finds a daemon that has left both its parent and its session. */
export function hasInEnvironment(pid: number, entry: string): boolean {
  return process.platform === 'linux' && read(`/proc/${pid}/environ`).split('\0').includes(entry);
}

export function signalProcess(pid: number, signal: 'SIGTERM' | 'SIGKILL'): void {
  // Windows has no polite signal. `taskkill` asks a program to close; one that cannot be asked is ended.
  if (process.platform === 'win32' && signal === 'SIGTERM' && run('taskkill', ['/pid', `${pid}`]) !== '')
    return;
  try {
    process.kill(pid, signal);
  } catch {
    // It has just gone by itself.
  }
}

function fromProc(name: string): ProcessRow[] {
  const stat = /^\d+$/.test(name) ? read(`/proc/${name}/stat`) : '';
  // The program's name, in brackets, may itself hold spaces and brackets.
  const [state, parent, , session] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return stat && state !== 'Z' ? [{ pid: Number(name), parent: Number(parent), group: Number(session) }] : [];
}

function read(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

/** Empty when the program fails. */
function run(file: string, args: string[]): string {
  try {
    return execFileSync(file, args, {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      windowsHide: true,
    });
  } catch {
    return '';
  }
}
