// The forms of macOS and Windows, as far as they can be checked on any system.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { thinned, unsigned } from './executable.js';
import { asMacApp, readIcon } from './icon.js';

const words = (...numbers) =>
  Buffer.from(numbers.map((n) => n.toString(16).padStart(8, '0')).join(''), 'hex');
const pngOf = (width, height) => words(0x89504e47, 0x0d0a1a0a, 13, 0x49484452, width, height);

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'lasttab-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('a program for two processors is cut down to this one’s', () => {
  const program = Buffer.concat([
    words(0xcafebabe, 2, 0x01000007, 3, 48, 5, 0, 0x0100000c, 0, 53, 3, 0),
    Buffer.from('intelarm'),
  ]);
  expect([
    `${thinned(program, 'x64')}`,
    `${thinned(program, 'arm64')}`,
    `${thinned(Buffer.from('thin'), 'x64')}`,
  ]).toEqual(['intel', 'arm', 'thin']);
});

test('a Windows program loses its signature, and the entry that points to it', () => {
  const bare = Buffer.alloc(400);
  bare.write('MZ');
  bare.writeUInt32LE(128, 0x3c);
  const signed = Buffer.concat([bare, Buffer.from('signed')]);
  signed.writeUInt32LE(400, 128 + 24 + 112 + 4 * 8);
  signed.writeUInt32LE(6, 128 + 24 + 112 + 4 * 8 + 4);
  expect([unsigned(signed), unsigned(Buffer.from(bare))]).toEqual([bare, bare]);
});

test('a macOS app has its name as text, and its icon', () => {
  const folder = scratch();
  writeFileSync(join(folder, 'program'), '');
  asMacApp(join(folder, 'A.app'), join(folder, 'program'), { png: Buffer.from('png'), size: 512 }, 'A & <B>');
  const read = (path) => readFileSync(join(folder, 'A.app/Contents', path), 'latin1');
  expect(read('Info.plist')).toContain('<key>CFBundleName</key><string>A &#38; &#60;B&#62;</string>');
  expect(read('Resources/icon.icns')).toBe('icns\0\0\0\x13ic09\0\0\0\x0bpng');
});

test.each([
  [Buffer.from('a JPEG that has been renamed'), 'is not a PNG'],
  [pngOf(256, 200), 'has 256 by 200 pixels'],
  [pngOf(300, 300), 'a square of 128, 256, 512 or 1024'],
])('an icon that will not do is refused: %#', (bytes, why) => {
  const path = join(scratch(), 'icon.png');
  writeFileSync(path, bytes);
  expect(() => readIcon(path)).toThrow(why);
});
