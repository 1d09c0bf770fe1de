// Asks netstat, and Win32_Process through PowerShell.
import { outputOf, powershell, SYSTEM32 } from './programs.js';
import { type Listener, loopbackFor, type Peer, type ProcessInfo, type System } from './system.js';

const netstat = (signal: AbortSignal): Promise<string> =>
  outputOf(`${SYSTEM32}\\netstat.exe`, ['-a', '-n', '-o'], signal);

export const windows: System = {
  holdersOf: async (peer, _mayHold, signal) => parseNetstat(await netstat(signal), peer),

  clientsOf: async (port, signal) =>
    rowsOf(await netstat(signal))
      .filter(({ to, pid }) => to === port && pid !== process.pid)
      .map(({ from }) => from),

  listeners: async (among, signal) =>
    parseListeners(await netstat(signal)).filter(({ pid }) => among?.includes(pid) ?? true),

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

export function parseNetstat(output: string, { ours, theirs }: Peer): number[] {
  return rowsOf(output)
    .filter(({ from, to }) => from === theirs && to === ours)
    .map(({ pid }) => pid);
}

export function parseListeners(output: string): Listener[] {
  return rowsOf(output).flatMap(({ bound, from: port, to, pid }) => {
    const address = to === 0 && loopbackFor(bound);
    return address ? [{ pid, port, address }] : [];
  });
}

/** The state's column is in the system's language, so it is not read. A closed connection belongs to process 0. */
function rowsOf(output: string): { bound: string; from: number; to: number; pid: number }[] {
  return [...output.matchAll(/^ *TCP +(\S+):(\d+) +\S+:(\d+) .* ([1-9]\d*)\s*$/gm)].map(
    ([, bound = '', from, to, pid]) => ({
      bound,
      from: Number(from),
      to: Number(to),
      pid: Number(pid),
    }),
  );
}

/** Without its command line, a helper would pass for the browser. */
export function parseProcess(output: string): ProcessInfo | undefined {
  const [, parent, started, name, commandLine] =
    /^(\d+)\r?\n(\d+)\r?\n(.+)\r?\n([\s\S]*\S)/.exec(output) ?? [];
  return started && name && commandLine ? { name, commandLine, parent: Number(parent), started } : undefined;
}
