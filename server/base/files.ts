import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { randomSecret } from './secrets.js';

/** Writes all of a file that only its owner can read, or throws and leaves none of it. */
export function writePrivateFile(path: string, text: string): void {
  const draft = `${path}.${randomSecret(6)}`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    writeFileSync(draft, text, { mode: 0o600, flag: 'wx' });
    renameSync(draft, path);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}
