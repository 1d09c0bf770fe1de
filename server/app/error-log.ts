// An app that was started from a launcher has no terminal. So its errors are kept in a file, and shown in a box.

import { fstatSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { isatty } from 'node:tty';
import { STARTER_VARIABLE } from '../base/environment.js';
import { attempt, messageOf } from '../base/errors.js';
import { showBox, showLastBox } from '../desktop/dialogs/box.js';
import { TOKEN_PARAM } from '../shared/protocol.js';
import { stateFolder, writePrivateFile } from '../system/files.js';

/** In characters: of the file, of one error in it, and of what a box says. */
const LONGEST_LOG = 64 * 1024;
const LONGEST_ENTRY = 8 * 1024;
const LONGEST_SHOWN = 600;
/** A listener may fail on every message of a long run. */
const MOST_ENTRIES = 200;
const MOST_CAUSES = 5;
/** With any of these, the app is run by a program and not by a person. */
const UNATTENDED = [
  'CI',
  'NODE_TEST_CONTEXT',
  'VITEST',
  'JEST_WORKER_ID',
  'TEST_WORKER_INDEX',
  STARTER_VARIABLE,
];

export class ErrorLog {
  /** The app's token, which an error may quote. */
  secret: string | undefined;
  /** Nobody can be reading the output of an app that a person has started. */
  readonly isUnseen: boolean;
  readonly #name: string;
  #count = 0;
  #latest: string | undefined;

  constructor(name: string, opensBrowser: boolean) {
    this.#name = name;
    const { env } = process;
    const isForPerson =
      opensBrowser && env.BROWSER?.toLowerCase() !== 'none' && !UNATTENDED.some((one) => env[one]);
    this.isUnseen = isForPerson && isUnread(1) && isUnread(2);
  }

  /** The box waits for the end, and shows only if that is a failure. Until then the page is there to tell. */
  add(error: unknown): void {
    if (++this.#count > MOST_ENTRIES) return;
    const path = this.#write(error);
    this.#latest = this.#textOf(messageOf(error), path);
    if (this.#count > 1 || !this.isUnseen) return;
    process.prependOnceListener('exit', (code) => {
      if ((process.exitCode ?? code) && this.#latest) showLastBox(this.#name, this.#latest);
    });
  }

  /** For what cannot wait for the end. Resolves with whether a box was shown, once that has been dismissed. */
  async showNow(message: string, signal?: AbortSignal): Promise<boolean> {
    const path = this.#write(message);
    return this.isUnseen && showBox(this.#name, this.#textOf(message, path), signal);
  }

  #textOf(message: string, path: string | undefined): string {
    return this.#withoutToken(message).slice(0, LONGEST_SHOWN) + (path ? `\n\nThere is more in ${path}` : '');
  }

  /** Returns the file's path, if it could be written. Only stacks are kept, since an error's fields may hold a request. */
  #write(error: unknown): string | undefined {
    const stacks: string[] = [];
    for (let one = error; one !== undefined && stacks.length < MOST_CAUSES; one = Object(one).cause)
      stacks.push(typeof Object(one).stack === 'string' ? Object(one).stack : messageOf(one));
    const entry = this.#withoutToken(stacks.join('\nCaused by: ')).slice(0, LONGEST_ENTRY);
    // With nowhere to write, the box is still shown.
    return attempt(() => {
      const path = join(
        stateFolder(),
        'logs',
        `${this.#name.replace(/[^\p{L}\d.-]+/gu, '_').slice(0, 60)}.log`,
      );
      const earlier = attempt(() => readFileSync(path, 'utf8')) ?? '';
      writePrivateFile(path, `${earlier}${new Date().toISOString()} ${entry}\n\n`.slice(-LONGEST_LOG));
      return path;
    });
  }

  #withoutToken(text: string): string {
    const bare = text.replace(RegExp(`(${TOKEN_PARAM}|lasttab[\\w-]*)=[\\w.-]{16,}`, 'g'), '$1=…');
    return this.secret ? bare.replaceAll(this.secret, '…') : bare;
  }
}

/** A desktop gives what it starts the null device, systemd's journal, or the log of the whole session. */
function isUnread(fd: number): boolean {
  try {
    const stats = fstatSync(fd);
    if (stats.isCharacterDevice()) return !isatty(fd);
    if (process.env.JOURNAL_STREAM === `${stats.dev}:${stats.ino}`) return true;
    return (
      process.platform === 'linux' &&
      /(\.xsession-errors|-session\.log)$/.test(readlinkSync(`/proc/self/fd/${fd}`))
    );
  } catch {
    // A Windows program with no console has no output at all.
    return process.platform === 'win32';
  }
}
