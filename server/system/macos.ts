// Asks lsof(8) and ps(1).
import { basename } from 'node:path/posix';
import { outputOf } from './programs.js';
import { type Listener, loopbackFor, type Peer, type ProcessInfo, type System } from './system.js';

const lsof = (port: number, signal: AbortSignal): Promise<string> =>
  outputOf('/usr/sbin/lsof', ['-nP', `-iTCP:${port}`, '-sTCP:ESTABLISHED', '-Fpn'], signal);

export const macos: System = {
  holdersOf: async (peer, _mayHold, signal) => parseLsof(await lsof(peer.theirs, signal), peer),
  clientsOf: async (port, signal) => parseClients(await lsof(port, signal), port),
  listeners: async (among, signal) =>
    parseListeners(await outputOf('/usr/sbin/lsof', ['-nP', '-iTCP', '-sTCP:LISTEN', '-Fpn'], signal)).filter(
      ({ pid }) => among?.includes(pid) ?? true,
    ),
  named: async (name, signal) =>
    parseNames(await outputOf('/bin/ps', ['-Aww', '-o', 'pid=', '-o', 'comm='], signal), name),
  inspect: async (pid, signal) =>
    parsePs(await outputOf('/bin/ps', ['-ww', '-p', `${pid}`, ...PS_COLUMNS], signal)),
  inspectEvery: 10_000,
};

export const PS_COLUMNS = ['ppid=', 'state=', 'lstart=', 'comm='].flatMap((column) => ['-o', column]);

/** One field a line: `p` begins a process, and `n` names one of its connections as `local->remote`. */
export function parseLsof(output: string, { ours, theirs }: Peer): number[] {
  const connection = new RegExp(`^n\\S+:${theirs}->\\S+:${ours}$`, 'm');
  return output
    .split(/^p/m)
    .filter((fields) => connection.test(fields))
    .map((fields) => Number.parseInt(fields, 10));
}

export function parseClients(output: string, port: number): number[] {
  const others = output.split(/^p/m).filter((fields) => Number.parseInt(fields, 10) !== process.pid);
  return [...others.join('').matchAll(new RegExp(`^n\\S+:(\\d+)->\\S+:${port}$`, 'gm'))].map(([, from]) =>
    Number(from),
  );
}

export function parseListeners(output: string): Listener[] {
  return output.split(/^p/m).flatMap((fields) =>
    [...fields.matchAll(/^n(\S+):(\d+)$/gm)].flatMap(([, bound = '', port]) => {
      const address = loopbackFor(bound);
      return address ? [{ pid: Number.parseInt(fields, 10), port: Number(port), address }] : [];
    }),
  );
}

export function parseNames(output: string, name: string): number[] {
  return [...output.matchAll(/^ *(\d+) +(.+)/gm)]
    .filter(([, , path]) => basename(`${path}`) === name)
    .map(([, pid]) => Number(pid));
}

export function parsePs(output: string): ProcessInfo | 'zombie' | undefined {
  const [, parent, state, started, path] = /^ *(\d+) +(\S+) +(.+?:\d\d \d{4}) +(.+)/.exec(output) ?? [];
  if (state?.startsWith('Z')) return 'zombie';
  return started && path
    ? { name: basename(path), commandLine: '', parent: Number(parent), started }
    : undefined;
}
