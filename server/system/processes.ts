// The one table of this machine's processes. It comes from /proc on Linux, from Win32_Process on Windows, and from `ps` elsewhere.

import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { basename } from 'node:path';
import { attempt, systemCode } from '../base/errors.js';
import { deadline, outputOf, powershell } from './programs.js';

export interface ProcessRow {
  pid: number;
  parent: number;
  /** Not on Windows. */
  group?: number;
  /** Only on Linux. */
  session?: number;
  /** The file name of its program, and what it is called. On Linux a script's process is called after the script. */
  program: string;
  name: string;
  /** Empty from `ps`, and where Windows withholds it. */
  commandLine: string;
  /** Differs between two processes that had the same id. */
  started: string;
  /** The signals that it ignores. Nothing, where the system does not say. */
  ignores?: NodeJS.Signals[] | undefined;
  isZombie?: boolean;
}

const SIGNAL_BITS = { SIGINT: 1 << 1, SIGQUIT: 1 << 2, SIGTERM: 1 << 14 } as const;
const ON_LINUX = process.platform === 'linux';

/** Apple's `ps` has no column for signals, and fails if it is asked for one. */
let psKnowsSignals = true;

/** Empty when they cannot be listed. On Windows, `since` leaves out older processes, whose dead parent's id may be in use again. */
export async function listProcesses(since = 0, signal: AbortSignal = deadline()): Promise<ProcessRow[]> {
  return (await readTable(undefined, since, signal)).filter(({ isZombie }) => !isZombie);
}

/** Nothing means that it could not be found out, which is no sign that the process has gone. */
export async function inspect(
  pid: number,
  signal: AbortSignal = deadline(),
): Promise<ProcessRow | undefined> {
  const [row] = await readTable(pid, 0, signal);
  // Without its command line, a browser's helper would pass for the browser.
  return process.platform === 'win32' && !row?.commandLine ? undefined : row;
}

/** A negative id is a process group. Returns whether it was there to be signalled. */
export function signalProcess(pid: number, signal: NodeJS.Signals | 0): boolean {
  return attempt(() => process.kill(pid, signal)) ?? false;
}

/** Whether no process has this id. One of another user's refuses the probe, and so is there. */
export function isUnusedPid(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'ESRCH';
  }
}

/** The exit code that a shell would report. */
export function exitCodeOf(code: number | null, signal: NodeJS.Signals | null): number {
  return code ?? 128 + constants.signals[signal ?? 'SIGKILL'];
}

/** Whether a watcher has started this process, and will start it again. */
export async function isWatched(): Promise<boolean> {
  // `node --watch` marks its child's environment.
  if (process.env.WATCH_REPORT_DEPENDENCIES) return true;
  if (!process.execArgv.some((arg) => /tsx.dist.preflight/.test(arg))) return false;
  // Windows would take a second to say more, and has no SIGTERM to take for a restart.
  if (process.platform === 'win32') return true;
  // `tsx` starts its child in the same way whether it watches or not, so only its own arguments tell.
  const parent = ON_LINUX
    ? (await inspect(process.ppid))?.commandLine
    : await outputOf('/bin/ps', ['-ww', '-o', 'args=', '-p', `${process.ppid}`]);
  return !parent || /(tsx|cli\.mjs) watch /.test(parent);
}

async function readTable(pid: number | undefined, since: number, signal: AbortSignal): Promise<ProcessRow[]> {
  if (ON_LINUX) return (pid ? [pid] : allPids()).flatMap((one) => fromProc(one) ?? []);
  if (process.platform === 'win32') return parseCim(await powershell(cimScript(pid, since), signal));
  const ps = (...more: string[]): Promise<string> => {
    const columns = ['pid', 'ppid', 'pgid', 'stat', ...more, 'lstart', 'comm'].flatMap((one) => [
      '-o',
      `${one}=`,
    ]);
    return outputOf('ps', ['-ww', ...columns, ...(pid ? ['-p', `${pid}`] : ['-A'])], signal);
  };
  const withSignals = psKnowsSignals && (await ps('sigignore'));
  const table = withSignals || (await ps());
  if (table && !withSignals) psKnowsSignals = false;
  return parsePs(table);
}

export function parsePs(table: string): ProcessRow[] {
  const row = /^ *(\d+) +(\d+) +(\d+) +(\S)\S* +(?:([\da-f]+) +)?(\w{3} .+?:\d\d \d{4}) +(?:.*\/)?(.+)/gm;
  return [...table.matchAll(row)].map(([, pid, parent, group, state, mask, started = '', name = '']) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    program: name,
    name,
    commandLine: '',
    started,
    ignores: mask ? signalsIn(Number.parseInt(mask.slice(-8), 16)) : undefined,
    isZombie: state === 'Z',
  }));
}

/** It uses only what PowerShell's constrained language mode allows. No file's name has a `|` in it. */
function cimScript(pid: number | undefined, since: number): string {
  return (
    `$since = [datetime]'${new Date(since).toISOString()}'; ` +
    `Get-CimInstance Win32_Process ${pid ? `-Filter 'ProcessId=${pid}'` : ''} | Where-Object CreationDate -ge $since | ` +
    "ForEach-Object { '{0} {1} {2} {3}|{4}' -f $_.ProcessId, $_.ParentProcessId, $_.CreationDate.ToFileTimeUtc(), $_.Name, ($_.CommandLine -replace '\\s', ' ') }"
  );
}

export function parseCim(table: string): ProcessRow[] {
  // PowerShell may break a long row at the console's width.
  const rows = table.replace(/\r?\n(?!\d+ \d+ \d+ )/g, '');
  return [...rows.matchAll(/^(\d+) (\d+) (\d+) (.+?)\|(.*)/gm)].map(
    ([, pid, parent, started = '', name = '', commandLine = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      program: name,
      name,
      commandLine,
      started,
    }),
  );
}

/** The fields are those of proc(5). What needs a further file is read only when it is asked for. */
function fromProc(pid: number): ProcessRow | undefined {
  const stat = readProc(`${pid}/stat`);
  // The name, in brackets, may itself hold spaces and brackets.
  const [, name = '', rest] = /\((.*)\) (.*)/s.exec(stat) ?? [];
  const [state, parent, group, session, ...fields] = rest?.split(' ') ?? [];
  if (!state) return undefined;
  return {
    pid,
    parent: Number(parent),
    group: Number(group),
    session: Number(session),
    get program() {
      return programOf(pid);
    },
    // Node 24 and later give the name of their thread.
    name: name.endsWith('MainThread') ? programOf(pid) : name,
    get commandLine() {
      return readProc(`${pid}/cmdline`).replaceAll('\0', ' ');
    },
    started: `${fields[15]}`,
    ignores: signalsIn(Number(fields[26])),
    isZombie: state === 'Z',
  };
}

/** This and the next two are for Linux, and find nothing elsewhere. */
export function allPids(): number[] {
  return (attempt(() => readdirSync('/proc')) ?? []).map(Number).filter(Boolean);
}

export function readProc(path: string): string {
  return (ON_LINUX && attempt(() => readFileSync(`/proc/${path}`, 'latin1'))) || '';
}

export function programOf(pid: number): string {
  // A program that was updated while it ran has lost its file.
  return basename(attempt(() => readlinkSync(`/proc/${pid}/exe`)) ?? '').replace(' (deleted)', '');
}

function signalsIn(mask: number): NodeJS.Signals[] {
  return (Object.keys(SIGNAL_BITS) as (keyof typeof SIGNAL_BITS)[]).filter(
    (name) => mask & SIGNAL_BITS[name],
  );
}
