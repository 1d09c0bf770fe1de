// Asks netstat, and Win32_Process through PowerShell.
import { outputOf, type Peer, type ProcessInfo, type System } from './system.js';

// By full path, since Windows would look in the current folder first.
const SYSTEM = `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32`;

export const windows: System = {
  ownersOf: async (peer, _mayOwn, signal) =>
    parseNetstat(await outputOf(`${SYSTEM}\\netstat.exe`, ['-a', '-n', '-o'], signal), peer),

  async inspect(pid, signal) {
    const script =
      `Get-CimInstance Win32_Process -Filter 'ProcessId=${pid}' | ` +
      'ForEach-Object { $_.ParentProcessId; $_.CreationDate.ToFileTimeUtc(); $_.Name; $_.CommandLine }';
    const shell = `${SYSTEM}\\WindowsPowerShell\\v1.0\\powershell.exe`;
    return parseProcess(await outputOf(shell, ['-NoProfile', '-NonInteractive', '-Command', script], signal));
  },

  inspectEvery: 60_000,
};

/** The state's column is in the system's language, so it is not read. A closed connection belongs to process 0. */
export function parseNetstat(output: string, { ours, theirs }: Peer): number[] {
  const row = new RegExp(`^ *TCP +\\S+:${theirs} +\\S+:${ours} .* ([1-9]\\d*)\\s*$`, 'gm');
  return [...output.matchAll(row)].map(([, pid]) => Number(pid));
}

/** Without its command line, a helper would pass for the browser. */
export function parseProcess(output: string): ProcessInfo | undefined {
  const [, parent, started, name, commandLine] =
    /^(\d+)\r?\n(\d+)\r?\n(.+)\r?\n([\s\S]*\S)/.exec(output) ?? [];
  return started && name && commandLine ? { name, commandLine, parent: Number(parent), started } : undefined;
}
