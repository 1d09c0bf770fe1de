// What a command needs in order to behave at a terminal as it does by itself.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { attempt } from '../../base/errors.js';
import { outputOf } from '../../system/programs.js';

const START_WAIT = 2000;

/** Whether there is a terminal whose keys, such as Ctrl-C and Ctrl-Z, signal our process group. */
export function hasTerminal(): boolean {
  const fd = attempt(() => openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK));
  if (fd !== undefined) closeSync(fd);
  return fd !== undefined;
}

/**
 * Node is not told whether a signal went to its whole group, and a command must not get it twice. A `cat` in the
 * group dies of such a signal. The returned function ends it, and says whether that had happened.
 */
export function watchGroupSignals(): () => Promise<boolean> {
  const cat = spawn('cat', { stdio: ['pipe', 'ignore', 'ignore'] });
  const exit = once(cat, 'exit').catch(() => []);
  cat.stdin.on('error', () => {});
  return async () => {
    cat.stdin.end();
    const [, signal] = await exit;
    return Boolean(signal);
  };
}

interface PseudoTerminal {
  /** For the command to write to. */
  fd: number;
  output: Readable;
  /** The output ends once what was written has been read. */
  close(): void;
}

/**
 * We must read the command's output, and through a pipe it drops its colours. `script` lends a pseudo-terminal
 * instead, on which it runs only a placeholder. Resolves with nothing where that cannot be had. Stdout and stderr then
 * each go through a pipe, so what is written to both at once may change places.
 */
export async function openPseudoTerminal(like: NodeJS.WriteStream): Promise<PseudoTerminal | undefined> {
  const size = (): string[] => ['rows', `${like.rows}`, 'cols', `${like.columns}`];
  const placeholder = `stty -opost -echo ${size().join(' ')}; tty; exec cat <&3`;
  const isLinux = process.platform === 'linux';
  const args = isLinux ? ['-qfc', placeholder, '/dev/null'] : ['-q', '/dev/null', 'sh', '-c', placeholder];
  const env = { ...process.env, SHELL: '/bin/sh' };
  const script = spawn('script', args, { stdio: ['ignore', 'pipe', 'ignore', 'pipe'], detached: true, env });
  const output = script.stdout as Readable;
  script.on('error', () => {});
  try {
    const path = await firstPath(output);
    const fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
    const resize = (): unknown =>
      outputOf('stty', [isLinux ? '-F' : '-f', path, ...size()], AbortSignal.timeout(START_WAIT));
    like.on('resize', resize);
    return { fd, output, close: () => void script.stdio[3]?.destroy() };
  } catch {
    script.kill('SIGKILL');
    return undefined;
  }
}

async function firstPath(output: Readable): Promise<string> {
  let text = '';
  const signal = AbortSignal.timeout(START_WAIT);
  for (;;) {
    const path = /\/dev\/\S+(?=\s)/.exec(text)?.[0];
    if (path) return path;
    const [chunk] = await Promise.race([once(output, 'data', { signal }), once(output, 'close', { signal })]);
    if (!Buffer.isBuffer(chunk)) throw new Error('No terminal was named.');
    text += chunk;
  }
}
