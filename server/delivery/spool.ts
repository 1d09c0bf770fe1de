// Where files are kept. Those in memory go when nothing refers to them. Nothing can tell that of one on disk, since a copy
// of a `File` reads the same path, so those stay until the app ends. Only the user can read their folder.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isUnusedPid } from '../base/pid.js';
import { stateFolder } from '../desktop/instance/record.js';

/** For the files of all calls that have not finished. */
const MEMORY = 128 * 1024 * 1024;
const NAME = /^lasttab-uploads-(\d+)-\w+$/;
/** The temporary folder comes second, since it is often kept in memory. */
const PLACES = [stateFolder, tmpdir];

export class Spool {
  #folder: string | undefined;
  #count = 0;
  #inMemory = 0;

  constructor() {
    for (const place of PLACES) sweep(place).catch(() => {});
  }

  /** Returns whether a file of this size fits. */
  reserveMemory(size: number): boolean {
    if (this.#inMemory + size > MEMORY) return false;
    this.#inMemory += size;
    return true;
  }

  releaseMemory(size: number): void {
    this.#inMemory -= size;
  }

  /** A file's own name has no part in it. */
  newPath(): string {
    if (!this.#folder) {
      this.#folder = makeFolder();
      process.once('exit', this.remove);
    }
    return join(this.#folder, `${++this.#count}`);
  }

  readonly remove = (): void => {
    process.off('exit', this.remove);
    try {
      if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
    } catch {
      // Windows keeps a file that is still open. The next start removes it.
    }
  };
}

function makeFolder(): string {
  let failure: unknown;
  for (const place of PLACES) {
    try {
      mkdirSync(place(), { recursive: true, mode: 0o700 });
      return mkdtempSync(join(place(), `lasttab-uploads-${process.pid}-`));
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}

/** Removes what processes that were killed have left. */
async function sweep(place: () => string): Promise<void> {
  for (const name of await readdir(place())) {
    const pid = Number(NAME.exec(name)?.[1]);
    if (pid && isUnusedPid(pid))
      await rm(join(place(), name), { recursive: true, force: true }).catch(() => {});
  }
}
