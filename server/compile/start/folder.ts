// Finds the folder into which an executable unpacks. What is in it is run, so nobody else may be able to write there.
import { lstatSync, mkdirSync, realpathSync, type Stats } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { messageOf } from '../../base/errors.js';

const STICKY = 0o1000;
/** From here up, Linux gives each user a group of their own. */
const FIRST_PRIVATE_GROUP = 1000;

/** The temporary folder serves a user who has no home, or who has another's, as under `sudo`. */
export function unpackFolder(): string {
  const failures: string[] = [];
  for (const place of [
    () => join(cacheFolder(), 'lasttab'),
    () => join(tmpdir(), `lasttab-apps-${process.getuid?.() ?? ''}`),
  ]) {
    try {
      mkdirSync(place(), { recursive: true, mode: 0o700 });
      const folder = realpathSync(place());
      checkPrivate(folder);
      return folder;
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new Error(`${failures.join('. ')}. Set XDG_CACHE_HOME to a folder that only you can write to`);
}

function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return XDG_CACHE_HOME;
  if (process.platform === 'win32') return join(LOCALAPPDATA ?? join(homedir(), 'AppData', 'Local'), 'cache');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
}

/** Whoever can write to a folder above could swap this one. On Windows, both places are inside the user's own profile. */
function checkPrivate(folder: string): void {
  const me = process.getuid?.();
  if (me === undefined) return;
  const own = lstatSync(folder);
  if (own.uid !== me || own.mode & 0o077) throw new Error(`${folder} is not private to you`);
  const isOpen = ({ uid, gid, mode }: Stats): boolean => {
    const isOwnGroup = gid === process.getgid?.() && gid >= FIRST_PRIVATE_GROUP;
    return (uid !== me && uid !== 0) || (!(mode & STICKY) && (mode & (isOwnGroup ? 0o002 : 0o022)) !== 0);
  };
  for (let above = folder; above !== dirname(above); ) {
    above = dirname(above);
    if (isOpen(lstatSync(above))) throw new Error(`Other users can write to ${above}`);
  }
}
