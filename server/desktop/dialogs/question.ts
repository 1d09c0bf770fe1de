// What a dialog asks, and how each system's program is to ask it. Users' text is only ever an argument, or encoded data.
import { statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { LasttabError } from '../../base/errors.js';

export interface DialogFilter {
  name: string;
  /** Such as `png`, or `*` for any. */
  extensions: readonly string[];
}

export interface Question {
  kind: 'file' | 'folder' | 'save';
  title?: string | undefined;
  multiple?: boolean | undefined;
  filters?: readonly DialogFilter[] | undefined;
  defaultPath?: string | undefined;
}

export interface DialogProgram {
  file: string;
  args: string[];
  /** The exit code with which it reports Cancel, if it is not 0. */
  cancelCode?: number;
  pathsIn(output: string): string[] | Promise<string[]>;
}

/** Where the dialog begins, as a folder and perhaps a name in it. */
export function startOf({ defaultPath }: Question): { folder: string; name: string } | undefined {
  if (defaultPath === undefined) return undefined;
  const path = resolve(defaultPath);
  try {
    if (statSync(path).isDirectory()) return { folder: path, name: '' };
  } catch {
    // A file that is yet to be written.
  }
  return { folder: dirname(path), name: basename(path) };
}

/** Each program has its own marks between a filter's parts, and no way to escape them. */
export function filtersOf({ kind, filters = [] }: Question): { name: string; patterns: string[] }[] {
  return (kind === 'folder' ? [] : filters).map(({ name, extensions }) => ({
    name: name.replace(/[|()\n]|;;/g, ' '),
    patterns: extensions.map((one) => (one === '*' ? '*' : `*.${one}`)),
  }));
}

export function notAPath(chosen: string): LasttabError {
  const message = `“${chosen}” has no path that this app can open. Choose a file on this computer, or mount that place first.`;
  return new LasttabError('no-dialog', message);
}
