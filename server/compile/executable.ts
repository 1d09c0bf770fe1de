// Makes a copy of the Node that is running into a program that holds the app.

import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Put here by the build. */
declare const START_SCRIPT: string;

/** Marks the place in Node's program that says whether it holds an app. In two parts, since it must occur only once. */
export const FUSE = ['NODE_SEA_FUSE', 'fce680ab2cc467b6e072b8b5df1996b2'].join('_');

const UNIVERSAL = 0xcafebabe;
const PROCESSORS: Record<string, number> = { x64: 0x0100_0007, arm64: 0x0100_000c };
/** From the start of a 64-bit Windows program's PE header. */
const SUBSYSTEM_AT = 92;
const SIGNATURE_AT = 168;
const WINDOWED = 2;

interface Postject {
  inject(file: string, name: string, data: Buffer, options: object): Promise<void>;
}

/** `path` is in a scratch folder. `assets` are the paths of files, by name. `decorate` may change the program before the app goes in. */
export async function writeExecutable(
  path: string,
  assets: Record<string, string>,
  postject: Postject,
  decorate?: (program: Buffer) => Buffer,
): Promise<void> {
  const scratch = dirname(path);
  writeFileSync(join(scratch, 'start.js'), START_SCRIPT);
  const config = { main: 'start.js', output: 'app.blob', assets, disableExperimentalSEAWarning: true };
  writeFileSync(join(scratch, 'config.json'), JSON.stringify(config));
  execFileSync(process.execPath, ['--experimental-sea-config', 'config.json'], {
    cwd: scratch,
    stdio: 'pipe',
  });

  const node = unsigned(thinned(readFileSync(process.execPath), process.arch));
  writeFileSync(path, decorate?.(node) ?? node, { mode: 0o755 });
  codesign('--remove-signature', path);
  // On Linux it warns of the names of Node's own sections, which does no harm and reads like a failure.
  const { warn } = console;
  console.warn = (...words) => /string offset for section name/.test(`${words[0]}`) || warn(...words);
  await postject
    .inject(path, 'NODE_SEA_BLOB', readFileSync(join(scratch, config.output)), {
      sentinelFuse: FUSE,
      machoSegmentName: 'NODE_SEA',
    })
    .finally(() => Object.assign(console, { warn }));
  codesign('--sign', '-', path);
}

export function codesign(...args: string[]): void {
  if (process.platform === 'darwin') execFileSync('/usr/bin/codesign', args);
}

/** The Node from macOS's installer holds the code of two processors, and so the fuse twice. `lipo` would need Xcode's tools. */
export function thinned(program: Buffer, processor: string): Buffer {
  if (program.readUInt32BE(0) !== UNIVERSAL) return program;
  for (let at = 8; at < 8 + 20 * program.readUInt32BE(4); at += 20) {
    const [start, length] = [program.readUInt32BE(at + 8), program.readUInt32BE(at + 12)];
    if (program.readUInt32BE(at) === PROCESSORS[processor]) return program.subarray(start, start + length);
  }
  return program;
}

/** Where a Windows program's PE header begins. Nothing, for any other program. */
function headerOf(program: Buffer): number | undefined {
  return program.toString('latin1', 0, 2) === 'MZ' ? program.readUInt32LE(0x3c) : undefined;
}

/** A signature that no longer fits makes Windows take the file for damaged, and keeps it from being signed again. */
export function unsigned(program: Buffer): Buffer {
  const header = headerOf(program);
  const start = header && program.readUInt32LE(header + SIGNATURE_AT);
  if (!start) return program;
  return program.fill(0, header + SIGNATURE_AT, header + SIGNATURE_AT + 8).subarray(0, start);
}

export function withNoConsole(program: Buffer): Buffer {
  program.writeUInt16LE(WINDOWED, Number(headerOf(program)) + SUBSYSTEM_AT);
  return program;
}
