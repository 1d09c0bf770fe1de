// Puts an executable's files on disk. Each app has a folder, and in that each build has one. This is version 1 of the layout,
// by which a later build must still find what an earlier one's app has written.
//
// There is no lock, and no mark of being finished. Each start looks for every file, and writes one that is missing under
// another name first. So a kill, a full disk, a cleaned cache and several starts at once all come to the same thing.
// A file that we have written has one fixed time, by which it is told from what the app has written beside its code.

import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { attempt, messageOf, systemCode } from '../../base/errors.js';
import { userFolder } from '../../system/files.js';
import { isUnusedPid } from '../../system/processes.js';
import type { Contents } from './contents.js';

/** In seconds. It is even, since some file systems count in twos. */
const STAMP = 1_000_000_000;
/** In an app's folder. It has a file `BUILD.PID` for each process, and `BUILD.PID.removing` while one removes a build. */
const USERS = 'users';
const BUILD = /^[\da-f]+$/;
const REMOVAL_WAIT = 30_000;
const STICKY = 0o1000;
/** From here up, Linux gives each user a group of their own. */
const FIRST_PRIVATE_GROUP = 1000;

/** Returns what the user must be told. */
export function unpack(home: string, { build, files, links }: Contents, bytes: Uint8Array): string[] {
  const folder = join(home, build);
  const leave = mark(home, `${build}.${process.pid}`);
  process.once('exit', leave);
  // Each side marks and then looks, so at least one of them sees the other.
  for (
    const end = Date.now() + REMOVAL_WAIT;
    othersAt(home, build).includes('removing') && Date.now() < end;
  )
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);

  const older = fs.readdirSync(home).filter((name) => BUILD.test(name) && name !== build);
  const warnings = older.flatMap((name) => retire(home, name, build) ?? []);
  const draft = join(home, USERS, `${build}.${process.pid}.draft`);
  let at = 0;
  for (const [path, size, isProgram] of files) {
    at += size;
    if (!isWhole(join(folder, path), size))
      write(join(folder, path), bytes.subarray(at - size, at), isProgram, draft);
  }
  for (const [path, target] of links) link(join(folder, path), join(folder, target));
  return warnings;
}

function mark(home: string, name: string): () => void {
  fs.mkdirSync(join(home, USERS), { recursive: true });
  fs.writeFileSync(join(home, USERS, name), '');
  return () => fs.rmSync(join(home, USERS, name), { force: true });
}

/** What the other live processes are doing with a build. It removes what dead ones have left. */
function othersAt(home: string, build: string): string[] {
  return fs.readdirSync(join(home, USERS)).flatMap((name) => {
    const [used, pid, doing = 'running'] = name.split('.');
    if (!isUnusedPid(Number(pid))) return used === build && Number(pid) !== process.pid ? doing : [];
    fs.rmSync(join(home, USERS, name), { force: true });
    return [];
  });
}

function statOf(path: string): fs.Stats | undefined {
  return fs.lstatSync(path, { throwIfNoEntry: false });
}

function isWritten(stats: fs.Stats | undefined): boolean {
  return stats?.isFile() === true && stats.mtimeMs !== STAMP * 1000;
}

/** A power cut may leave a file short. One that the app has changed is the app's. */
function isWhole(path: string, size: number): boolean {
  const stats = statOf(path);
  return stats?.size === size || isWritten(stats);
}

function write(path: string, bytes: Uint8Array, isProgram: boolean, draft: string): void {
  try {
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(draft, bytes, { mode: isProgram ? 0o755 : 0o644 });
    fs.utimesSync(draft, new Date(), STAMP);
    fs.renameSync(draft, path);
  } catch (error) {
    fs.rmSync(draft, { force: true });
    // Windows refuses to replace what another start has written and is running.
    if (!isWhole(path, bytes.length)) throw error;
  }
}

function link(path: string, target: string): void {
  if (statOf(path)) return;
  try {
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.symlinkSync(target, path, 'junction');
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw error;
  }
}

/**
 * Removes a build that nothing is running. What its app has written moves to the new one, as it would stay in place under
 * Node. That is all or nothing, since a database and its journal belong together. Returns a warning if it was nothing.
 */
function retire(home: string, old: string, build: string): string | undefined {
  const [from, to] = [join(home, old), join(home, build)];
  const done = mark(home, `${old}.${process.pid}.removing`);
  try {
    if (othersAt(home, old).includes('running')) return undefined;
    const written = writtenIn(from, '');
    const isInUse = othersAt(home, build).length > 0;
    const isTaken = (path: string): boolean =>
      isInUse ? statOf(join(to, path)) !== undefined : isWritten(statOf(join(to, path)));
    // In this order, since another start may be moving the same files.
    if (written.some((path) => isTaken(path) && statOf(join(from, path)))) {
      fs.renameSync(from, `${from}.kept-${Date.now()}`);
      return `Two versions of this app have each written files beside their code. Those of the other one (${written.slice(0, 3).join(', ')}) are kept in ${home}, in a folder whose name has “kept” in it.`;
    }
    for (const path of written) move(join(from, path), join(to, path));
    // Only our own files are left by now. If they stay, the next start tries again.
    attempt(() => fs.rmSync(from, { recursive: true, force: true }));
    return undefined;
  } finally {
    done();
  }
}

/** Another start may be removing the folder meanwhile. */
function writtenIn(folder: string, prefix: string): string[] {
  const names = unlessGone(() => fs.readdirSync(join(folder, prefix))) ?? [];
  return names.flatMap((name) => {
    const stats = statOf(join(folder, prefix, name));
    if (stats?.isDirectory()) return writtenIn(folder, join(prefix, name));
    return isWritten(stats) ? [join(prefix, name)] : [];
  });
}

function move(from: string, to: string): void {
  fs.mkdirSync(dirname(to), { recursive: true });
  unlessGone(() => fs.renameSync(from, to));
}

function unlessGone<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/**
 * Finds the folder into which an executable unpacks. What is in it is run, so nobody else may be able to write there. The
 * temporary folder serves a user who has no home, or who has another's, as under `sudo`.
 */
export function unpackFolder(): string {
  const failures: string[] = [];
  for (const place of [
    () => join(userFolder('cache'), 'lasttab'),
    () => join(tmpdir(), `lasttab-apps-${process.getuid?.() ?? ''}`),
  ]) {
    try {
      fs.mkdirSync(place(), { recursive: true, mode: 0o700 });
      const folder = fs.realpathSync(place());
      checkPrivate(folder);
      return folder;
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new Error(`${failures.join('. ')}. Set XDG_CACHE_HOME to a folder that only you can write to`);
}

/** Whoever can write to a folder above could swap this one. On Windows, both places are inside the user's own profile. */
function checkPrivate(folder: string): void {
  const me = process.getuid?.();
  if (me === undefined) return;
  const own = fs.lstatSync(folder);
  if (own.uid !== me || own.mode & 0o077) throw new Error(`${folder} is not private to you`);
  const isOpen = ({ uid, gid, mode }: fs.Stats): boolean => {
    const isOwnGroup = gid === process.getgid?.() && gid >= FIRST_PRIVATE_GROUP;
    return (uid !== me && uid !== 0) || (!(mode & STICKY) && (mode & (isOwnGroup ? 0o002 : 0o022)) !== 0);
  };
  for (let above = folder; above !== dirname(above); ) {
    above = dirname(above);
    if (isOpen(fs.lstatSync(above))) throw new Error(`Other users can write to ${above}`);
  }
}
