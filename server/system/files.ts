import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { randomSecret } from '../base/secrets.js';

/** A user's folders of each kind: the variable that names one, and its usual place on Windows, on macOS and elsewhere. */
const USER_FOLDERS = {
  state: ['XDG_STATE_HOME', '', 'Library/Application Support', '.local/state'],
  cache: ['XDG_CACHE_HOME', 'cache', 'Library/Caches', '.cache'],
  data: ['XDG_DATA_HOME', '', 'Library/Application Support', '.local/share'],
} as const;

export function userFolder(kind: keyof typeof USER_FOLDERS): string {
  const [variable, onWindows, onMacos, elsewhere] = USER_FOLDERS[kind];
  const named = process.env[variable];
  if (named && isAbsolute(named)) return named;
  if (process.platform === 'win32')
    return join(process.env.LOCALAPPDATA ?? join(homedir(), 'AppData', 'Local'), onWindows);
  return join(homedir(), process.platform === 'darwin' ? onMacos : elsewhere);
}

export function stateFolder(): string {
  return join(userFolder('state'), 'lasttab');
}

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
