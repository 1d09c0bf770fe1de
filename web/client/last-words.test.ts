import { expect, onTestFinished, test, vi } from 'vitest';

const CHROMIUM_BUFFER = 128 * 1024;

/** Writes as a leaving Chromium page does, and returns how many bytes went between one pause and the next. */
async function burstsOf(messages) {
  const bursts = [0];
  vi.stubGlobal('navigator', { vendor: 'Google Inc.' });
  vi.stubGlobal('document', {
    get cookie() {
      return '';
    },
    set cookie(_) {
      bursts.push(0);
    },
  });
  onTestFinished(vi.unstubAllGlobals);
  vi.resetModules();
  const { write } = await import('./last-words.js');
  const socket = {
    send(piece) {
      bursts[bursts.length - 1] += Buffer.byteLength(piece);
    },
  };
  for (const one of messages)
    write(socket, typeof one === 'string' ? { text: one } : { text: '{}', binary: one }, true);
  return bursts;
}

// Too much at once is dropped, and too many pauses use up the time that a closing page has.
test.each([
  ['one-byte characters', ['x'.repeat(1_000_000)]],
  ['two-byte characters', ['é'.repeat(500_000)]],
  ['three-byte characters', ['語'.repeat(333_000)]],
  ['four-byte characters', ['😀'.repeat(250_000)]],
  ['bytes', [new Uint8Array(1_000_000)]],
  ['small messages', Array(1000).fill('x'.repeat(1000))],
])('a megabyte of %s fits the buffer, with few pauses', async (_, messages) => {
  const bursts = await burstsOf(messages);
  expect(Math.max(...bursts)).toBeLessThan(CHROMIUM_BUFFER * 0.6);
  expect(bursts.length).toBeLessThan(24);
});
