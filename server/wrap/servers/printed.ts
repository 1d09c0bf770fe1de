// Reads a command's output for the addresses of its servers.
import type { Readable } from 'node:stream';
import { stripVTControlCharacters } from 'node:util';
import { LOOPBACK } from '../../http/listen.js';

const LOCAL_URL =
  /https?:\/\/(?:localhost|127(?:\.\d{1,3}){3}|0\.0\.0\.0|\[::1?\]):\d+(?:[/?#][^\s"'<>)\]\u2500-\u257f]*)?/gi;
/** A full-screen program moves the cursor instead. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: that is how such a move begins
const LINE_END = /[\r\n]|\x1b\[[\d;]*[A-Hdf]/;
const LONGEST_LINE = 4096;

export function onAddresses(output: Readable, listener: (url: URL) => void): void {
  let partial = '';
  output.on('data', (chunk: Buffer) => {
    const lines = (partial + chunk.toString()).split(LINE_END);
    partial = (lines.pop() as string).slice(-LONGEST_LINE);
    for (const url of lines.flatMap(urlsIn)) listener(url);
  });
}

/** The loopback addresses that a line of output offers. */
export function urlsIn(line: string): URL[] {
  if (!line.includes('://')) return [];
  const plain = stripVTControlCharacters(line);
  if (/\bprox(y|ying|ied)\b|\bdebugger\b/i.test(plain.replace(LOCAL_URL, ''))) return [];
  return (plain.match(LOCAL_URL) ?? []).flatMap((text) => localUrl(text.replace(/[.,;:!]+$/, '')) ?? []);
}

/** The address as this machine reaches it, if it is on loopback. */
export function localUrl(text: string): URL | undefined {
  if (text.search(LOCAL_URL) !== 0) return undefined;
  const url = URL.parse(text.replace('//0.0.0.0', `//${LOOPBACK}`).replace('//[::]', '//localhost'));
  return url && !url.username ? url : undefined;
}
