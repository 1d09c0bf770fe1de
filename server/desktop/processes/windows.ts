// Asks netstat, and Win32_Process through PowerShell.
import { outputOf, powershell, SYSTEM32 } from '../../base/programs.js';
import type { Peer, ProcessInfo, System } from './system.js';

export const windows: System = {
  holdersOf: async (peer, _mayHold, signal) =>
    parseNetstat(await outputOf(`${SYSTEM32}\\netstat.exe`, ['-a', '-n', '-o'], signal), peer),

  // The name is one from our own list of browsers, so it has no quotes in it.
  async named(name, signal) {
    const script = `Get-CimInstance Win32_Process | Where-Object Name -eq '${name}' | ForEach-Object { $_.ProcessId }`;
    return ((await powershell(script, signal)).match(/\d+/g) ?? []).map(Number);
  },

  async inspect(pid, signal) {
    const script =
      `Get-CimInstance Win32_Process -Filter 'ProcessId=${pid}' | ` +
      'ForEach-Object { $_.ParentProcessId; $_.CreationDate.ToFileTimeUtc(); $_.Name; $_.CommandLine }';
    return parseProcess(await powershell(script, signal));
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
