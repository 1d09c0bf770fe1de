import { createReadStream } from 'node:fs';
import { getEncoding } from 'encoding-sniffer/sniffer';
import { type JSONVisitor, visit } from 'jsonc-parser';
import readWhole from 'raw-body';
import { LasttabError, messageOf, systemCode } from '../base/errors.js';

const MAX_BYTES = 128 * 1024 * 1024;
const MAX_DEPTH = 2000;
/** A double holds any decimal of this many digits. */
const SAFE_DIGITS = 15;
const READ_FAILURES: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };

/** Reads `--input`: a file, or stdin for `-`. */
export async function readInput(file: string): Promise<unknown> {
  if (file === '-' && process.stdin.isTTY)
    throw bad('--input - reads stdin, but nothing is piped in. Pipe JSON in, or name a file.');
  const [source, stream] = file === '-' ? ['stdin', process.stdin] : [file, createReadStream(file)];
  const bytes = await readWhole(stream, { limit: MAX_BYTES }).catch((error) => {
    if (error.type === 'entity.too.large')
      throw bad(`${source} is over the limit of 128 MB. Put it in the folder, and let the page fetch it.`);
    throw bad(
      `Cannot read the input "${file}": ${READ_FAILURES[`${systemCode(error)}`] ?? messageOf(error)}. Check the path.`,
    );
  });
  return parseInput(bytes, source);
}

export function parseInput(bytes: Buffer, source: string): unknown {
  const text = textOf(bytes, source);
  if (text.includes('\0'))
    throw bad(`${source} has zero bytes, as UTF-16 with no byte-order mark has. Save it as UTF-8.`);
  if (text.trim() === '') throw bad(`${source} is empty. Give it a JSON value, such as {}.`);
  const fault = findFault(text);
  if (fault) throw bad(`${source} ${describe(text, fault)}`);
  return JSON.parse(text);
}

function textOf(bytes: Buffer, source: string): string {
  // Only a byte-order mark overrules this label.
  const encoding = getEncoding(bytes, { transportLayerEncodingLabel: 'utf-8' });
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Which code page it is in would be a guess.
    const text = new TextDecoder(encoding).decode(bytes);
    throw bad(
      `${source} is neither UTF-8 nor UTF-16 at ${place(text, text.indexOf('\ufffd'))}. Save it as UTF-8.`,
    );
  }
}

function describe(text: string, { kind, at, length }: Fault): string {
  const where = place(text, at);
  const token = length > 40 ? `${text.slice(at, at + 40)}…` : text.slice(at, at + length);
  if (kind === 'depth')
    return `is nested deeper than the limit of ${MAX_DEPTH} levels at ${where}. Flatten it.`;
  if (kind === 'number')
    return `has a number that JavaScript cannot hold at ${where}: ${token}. Quote it, so that it arrives as a string.`;
  const found = token.startsWith('"')
    ? 'this string is out of place or unfinished, or has a line break, a tab or a stray backslash in it'
    : token && `unexpected ${JSON.stringify(token)}`;
  return `is not valid JSON at ${where}: ${found || 'it ends too early'}. Correct it there.`;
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

interface Fault {
  kind: 'syntax' | 'depth' | 'number';
  at: number;
  length: number;
}

/**
 * Finds the first thing in a JSON text that cannot reach the page as written. `JSON.parse` rounds numbers in silence, and
 * gives no position for many of its errors.
 */
export function findFault(text: string): Fault | undefined {
  let fault: Fault | undefined;
  let depth = 0;
  const stop = (kind: Fault['kind'], at: number, length: number): never => {
    fault = { kind, at, length };
    // The parser would carry on past it.
    throw fault;
  };
  const enter = (at: number): void => void (++depth > MAX_DEPTH && stop('depth', at, 1));
  const leave = (): void => void depth--;
  const visitor: JSONVisitor = {
    onArrayBegin: enter,
    onObjectBegin: enter,
    onArrayEnd: leave,
    onObjectEnd: leave,
    onError: (_code, at, length) => stop('syntax', at, length),
    onLiteralValue(value, at, length) {
      if (typeof value === 'number' && !isExact(text.slice(at, at + length))) stop('number', at, length);
    },
  };
  try {
    visit(text, visitor, { disallowComments: true });
  } catch (error) {
    if (!fault) throw error;
  }
  return fault;
}

function isExact(literal: string): boolean {
  if (literal.length <= SAFE_DIGITS && !/e/i.test(literal)) return true;
  const value = Number(literal);
  if (!Number.isFinite(value)) return false;
  const digits = digitsOf(literal);
  if (digits === digitsOf(`${value}`)) return true;
  // Other languages print a double with more digits than it needs, as in 0.10000000000000001.
  return (
    /[.e]/i.test(literal) &&
    digits.length <= 100 &&
    digits === digitsOf(value.toPrecision(digits.length || 1))
  );
}

/** The significant ones. */
function digitsOf(number: string): string {
  const digits = number.replace(/e.*|[-.]/gi, '').replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}
