import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { LasttabError, messageOf, systemCode } from '../basics/errors.js';
import { wideEncoding } from '../inject/charset.js';

const READ_FAILURES: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };

/** Reads `--input`: a file, or stdin for `-`. */
export async function readInput(file: string): Promise<unknown> {
  if (file === '-' && process.stdin.isTTY)
    throw bad('--input - reads stdin, but nothing is piped in. Pipe JSON in, or name a file.');
  const bytes = await (file === '-' ? buffer(process.stdin) : readFile(file)).catch((error) => {
    throw bad(
      `Cannot read the input "${file}": ${READ_FAILURES[`${systemCode(error)}`] ?? messageOf(error)}. Check the path.`,
    );
  });
  return parseInput(bytes, file === '-' ? 'stdin' : file);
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
  try {
    return JSON.parse(text);
  } catch {
    const at = errorOffset(text);
    const found = at < text.length ? `unexpected ${JSON.stringify(text[at])}` : 'it ends too early';
    throw bad(`${source} is not valid JSON at ${place(text, at)}: ${found}. Correct it there.`);
  }
}

/** V8 gives no position for many errors, so this finds the longest start that could still become JSON. */
function errorOffset(text: string): number {
  const viable = (length: number): boolean => {
    try {
      JSON.parse(text.slice(0, length));
      return true;
    } catch (error) {
      const message = messageOf(error);
      return (
        message.startsWith('Unexpected end') || Number(/at position (\d+)[^"]*$/.exec(message)?.[1]) >= length
      );
    }
  };
  let [low, high] = [0, text.length];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (viable(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}

function place(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n|\r|\n/);
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

function bad(message: string): LasttabError {
  return new LasttabError('invalid-input', message);
}
