// The data file: { "version": 1, "entries": [{ "id", "date", "description", "cents" }] }
import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';

const VERSION = 1;

export interface Entry {
  id: string;
  /** As 2026-01-31. */
  date: string;
  description: string;
  cents: number;
}

/** Every change starts here, so a file that cannot be read is never written over. */
export function load(file: string): Entry[] {
  try {
    return parse(new TextDecoder('utf-8', { fatal: true }).decode(readFileSync(file)));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return [];
    throw new Error(
      `Cannot read ${file}: ${message}. It was left as it is. Repair it, or move it away to start an empty ledger.`,
    );
  }
}

/** Writes a copy, flushes it and renames it: a kill or a full disk leaves the old file or the new one. */
export function save(file: string, entries: Entry[]): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  // A file that is a link, into a synced folder say, stays one.
  const target = existsSync(file) ? realpathSync(file) : file;
  const draft = `${target}.${process.pid}`;
  try {
    writeFileSync(draft, `${JSON.stringify({ version: VERSION, entries }, null, 2)}\n`, {
      mode: 0o600,
      flush: true,
    });
    renameSync(draft, target);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new Error(
      `Cannot write ${file}: ${(error as Error).message}. It was left as it is. Make room, and try again.`,
    );
  }
}

export function isDate(value: unknown): value is string {
  return typeof value === 'string' && new Date(value).toJSON()?.slice(0, 10) === value;
}

function parse(text: string): Entry[] {
  const { version, entries } = JSON.parse(text) ?? {};
  if (version > VERSION) throw new Error(`it has version ${version}, and needs a newer ledger app`);
  if (version !== VERSION || !Array.isArray(entries)) throw new Error('it is not a ledger');
  const ids = new Set<string>();
  entries.forEach((entry: Partial<Entry> | null, index) => {
    const { id, date, description, cents } = entry ?? {};
    const whole = isDate(date) && typeof description === 'string' && Number.isSafeInteger(cents);
    if (!whole || typeof id !== 'string' || !id || ids.has(id))
      throw new Error(`entry ${index + 1} is damaged`);
    ids.add(id);
  });
  return entries;
}
