// An answer is somebody's work: it reaches stdout, or it is kept.
import { fstatSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, systemCode } from '../base/errors.js';
import { writePrivateFile } from '../base/files.js';
import { randomSecret } from '../base/secrets.js';
import { stateFolder } from '../desktop/instance/record.js';
import { watchSignals } from '../shutdown/signals.js';

/** Prints the value, alone or in its event. If that fails, resolves with words that say where the value is. */
export async function printAnswer(value: unknown, asEvent: boolean): Promise<string | undefined> {
  const json = toJson(value);
  try {
    await write(asEvent ? `{"event":"closed","reason":"finished","value":${json}}\n` : `${json}\n`);
    return undefined;
  } catch (cause) {
    const why = systemCode(cause) === 'EPIPE' ? 'its reader has gone' : messageOf(cause);
    return `The answer could not be written to stdout (${why}). ${keep(json)}`;
  }
}

/** `JSON.parse` takes any depth, and `JSON.stringify` runs out of stack after some thousands of levels. */
export function toJson(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch {
    return toJsonWithoutRecursion(value);
  }
}

function toJsonWithoutRecursion(root: unknown): string {
  let json = '';
  // What is still to be written, last first: finished text, or a value in a box.
  const rest: (string | [unknown])[] = [[root]];
  for (let next = rest.pop(); next !== undefined; next = rest.pop()) {
    const value = next[0];
    if (typeof next === 'string') json += next;
    else if (typeof value !== 'object' || value === null) json += JSON.stringify(value);
    else {
      const isArray = Array.isArray(value);
      json += isArray ? '[' : '{';
      rest.push(isArray ? ']' : '}');
      for (const [index, [key, item]] of [...Object.entries(value).entries()].reverse())
        rest.push([item], (index > 0 ? ',' : '') + (isArray ? '' : `${JSON.stringify(key)}:`));
    }
  }
  return json;
}

async function write(text: string): Promise<void> {
  // Node's own stream would not notice that a full disk took only a part.
  if (fstatSync(1).isFile()) return writeFileSync(1, text);
  let unwatch = (): void => {};
  await new Promise<void>((resolve, reject) => {
    // A reader that has stalled leaves Ctrl-C as the only way out.
    const interrupted = (signal: string): void => reject(new Error(`interrupted by ${signal}`));
    unwatch = watchSignals(interrupted, () => {});
    process.stdout.write(text, (error) => (error ? reject(error) : resolve()));
  }).finally(() => unwatch());
}

function keep(json: string): string {
  const name = `lasttab-answer-${new Date().toISOString().replace(/:|\..*/g, '')}-${randomSecret(6)}.json`;
  for (const folder of [() => join(stateFolder(), 'answers'), tmpdir]) {
    try {
      const path = join(folder(), name);
      writePrivateFile(path, `${json}\n`);
      return `It was saved in ${path}`;
    } catch {
      // The next folder may take it.
    }
  }
  return `It could not be saved either, so here it is:\n${json}`;
}
