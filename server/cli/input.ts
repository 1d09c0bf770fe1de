import { isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { LasttabError, messageOf, systemCode } from '../base/errors.js';
import { wideEncoding } from '../http/inject/wide-encoding.js';
import { type Fault, findFault, MAX_DEPTH, numberAt } from './json.js';

const MAX_BYTES = 128 * 1024 * 1024;
const READ_FAILURES: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };

/** Reads `--input`: a file, or stdin for `-`. */
export async function readInput(file: string): Promise<unknown> {
  if (file === '-' && process.stdin.isTTY)
    throw bad('--input - reads stdin, but nothing is piped in. Pipe JSON in, or name a file.');
  const bytes = await readAtMost(file === '-' ? process.stdin : createReadStream(file)).catch((error) => {
    throw bad(
      `Cannot read the input "${file}": ${READ_FAILURES[`${systemCode(error)}`] ?? messageOf(error)}. Check the path.`,
    );
  });
  const source = file === '-' ? 'stdin' : file;
  if (!bytes)
    throw bad(`${source} is over the limit of 128 MB. Put it in the folder, and let the page fetch it.`);
  return parseInput(bytes, source);
}

async function readAtMost(stream: Readable): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > MAX_BYTES) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function parseInput(bytes: Buffer, source: string): unknown {
  const wide = wideEncoding(bytes);
  const text = new TextDecoder(wide ?? 'utf-8').decode(bytes);
  if (!wide && !isUtf8(bytes)) {
    // Which code page it is in would be a guess.
    throw bad(
      `${source} is neither UTF-8 nor UTF-16 at ${place(text, text.indexOf('\ufffd'))}. Save it as UTF-8.`,
    );
  }
  if (text.includes('\0')) throw bad(`${source} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  if (text.trim() === '') throw bad(`${source} is empty. Give it a JSON value, such as {}.`);
  const fault = findFault(text);
  if (fault) throw bad(`${source} ${describe(text, fault)}`);
  return JSON.parse(text);
}

function describe(text: string, { kind, at }: Fault): string {
  const where = place(text, at);
  if (kind === 'depth')
    return `is nested deeper than the limit of ${MAX_DEPTH} levels at ${where}. Flatten it.`;
  if (kind === 'number') {
    const number = numberAt(text, at).replace(/(?<=^.{40}).+/, '…');
    return `has a number that JavaScript cannot hold at ${where}: ${number}. Quote it, so that it arrives as a string.`;
  }
  const found = at < text.length ? `unexpected ${JSON.stringify(text[at])}` : 'it ends too early';
  return `is not valid JSON at ${where}: ${found}. Correct it there.`;
}

function place(text: string, offset: number): string {
  let [line, start] = [1, 0];
  for (let at = 0; at < offset; at++) {
    if (text[at] !== '\n' && (text[at] !== '\r' || text[at + 1] === '\n')) continue;
    line++;
    start = at + 1;
  }
  return `line ${line}, column ${offset - start + 1}`;
}

function bad(message: string): LasttabError {
  return new LasttabError('invalid-input', message);
}
