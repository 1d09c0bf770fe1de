import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32, deflateSync } from 'node:zlib';
import { expect } from './fixtures.js';
import { inRepo } from './process.js';

export function link(folder, links) {
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(folder.at(path)), { recursive: true });
    symlinkSync(target, folder.at(path));
  }
}

/** Makes `project/` from these files, with lasttab linked into it. */
export function writeProject(folder, files) {
  folder.write(Object.fromEntries(Object.entries(files).map(([name, text]) => [`project/${name}`, text])));
  link(folder, { 'project/node_modules/lasttab': inRepo('') });
  return folder.at('project');
}

export async function compile(run, cwd, ...args) {
  const cli = run.cli(['--compile', ...args], { cwd });
  expect((await cli.ended()).code, cli.stderr).toBe(0);
  return cli;
}

/** What a program prints, when it runs from a strange folder with no Node on PATH. */
export async function outputOf(run, file, args = [], env = {}) {
  const program = run.any(file, args, { cwd: '/', env: { PATH: '', ...env } });
  expect((await program.ended()).code, program.stderr).toBe(0);
  return program.stdout;
}

/** The folders of the builds that have been unpacked. */
export function buildsIn(folder) {
  const top = folder.at('.cache/lasttab');
  return readdirSync(top).flatMap((app) =>
    readdirSync(join(top, app)).flatMap((name) => (name === 'users' ? [] : join(top, app, name))),
  );
}

/** An orange square. */
export function pngOf(size) {
  const chunk = (type, data) => {
    const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
    bytes.writeUInt32BE(data.length);
    bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
    return bytes;
  };
  const head = Buffer.of(0, 0, size >> 8, size, 0, 0, size >> 8, size, 8, 2, 0, 0, 0);
  const row = Buffer.concat([Buffer.of(0), Buffer.alloc(3 * size, Buffer.of(230, 120, 20))]);
  const pixels = deflateSync(Buffer.alloc(row.length * size, row));
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    chunk('IHDR', head),
    chunk('IDAT', pixels),
    chunk('IEND', Buffer.of()),
  ]);
}
