// An answer is somebody's work: it reaches stdout, or it is kept.
import { fstatSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, systemCode } from '../base/errors.js';
import { randomSecret } from '../base/secrets.js';
import type { Encoded } from '../shared/protocol.js';
import { kindOf, plainJsonOf } from '../shared/values.js';
import { watchSignals } from '../shutdown/process.js';
import { stateFolder, writePrivateFile } from '../system/files.js';

/** Throws for what JSON would drop, while the page can still be told. A `Date` becomes its text, as it does anywhere. */
export function jsonOf(answer: unknown, encoded: Encoded): string {
  const check = (_key: string, value: unknown): unknown => {
    const kind = kindOf(Object(value));
    if (/^(Object|Array|String|Number|Boolean)$/.test(kind)) return value;
    const message = `The answer is printed as JSON, which cannot hold a ${kind}. Use an array, an object or a string.`;
    throw Object.assign(new TypeError(message), { code: 'invalid-value' });
  };
  // As the page wrote it, where that will do: `JSON.stringify` runs out of stack before a browser's does.
  return plainJsonOf(encoded) ?? JSON.stringify(answer, check);
}

/** Prints the value, alone or in its event. If that fails, resolves with words that say where the value is. */
export async function printAnswer(json: string, asEvent: boolean): Promise<string | undefined> {
  try {
    await write(asEvent ? `{"event":"closed","reason":"finished","value":${json}}\n` : `${json}\n`);
    return undefined;
  } catch (cause) {
    const why = systemCode(cause) === 'EPIPE' ? 'its reader has gone' : messageOf(cause);
    return `The answer could not be written to stdout (${why}). ${keep(json)}`;
  }
}

async function write(text: string): Promise<void> {
  // Node's own stream would not notice that a full disk took only a part.
  if (fstatSync(1).isFile()) return writeFileSync(1, text);
  let unwatch = (): void => {};
  await new Promise<void>((resolve, reject) => {
    // A reader that has stalled leaves Ctrl-C as the only way out.
    const interrupted = (signal: string): void => reject(new Error(`interrupted by ${signal}`));
    unwatch = watchSignals(interrupted);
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
