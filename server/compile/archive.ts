// Lays the app's files end to end, as the start script unpacks them, and says what they are.
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { type FileSet, isInside, manifestIn } from './files.js';
import { BYTES, CONTENTS, type Contents } from './start/contents.js';

const MOST_NAMED = 8;

/** Returns a function that gives a path's place in the unpacked folder. It keeps only as much of each as tells them apart. */
export function layOut({ files, links }: FileSet): (path: string) => string {
  const partsOf = (path: string): string[] => path.replace(':', '').split(sep);
  const [first = [], ...rest] = [...files.keys(), ...[...links].flat()].map((path) => partsOf(dirname(path)));
  const shared = first.findIndex((part, at) => rest.some((parts) => parts[at] !== part));
  return (path) => ['app', ...partsOf(path).slice(shared < 0 ? first.length : shared)].join('/');
}

/** `files` has each file's path or bytes, by its place. Returns the paths of the assets. */
export function writeArchive(
  files: Map<string, string | Buffer>,
  facts: Omit<Contents, 'files' | 'build'>,
  scratch: string,
): Record<string, string> {
  const assets = { [CONTENTS]: join(scratch, CONTENTS), [BYTES]: join(scratch, BYTES) };
  const hash = createHash('sha256');
  const listed = [...files].map(([place, source]): Contents['files'][number] => {
    const bytes = typeof source === 'string' ? readFileSync(source) : source;
    appendFileSync(assets[BYTES], bytes);
    hash.update(bytes);
    return [place, bytes.length, typeof source === 'string' && (statSync(source).mode & 0o100) !== 0];
  });
  const build = hash
    .update(JSON.stringify([facts, listed]))
    .digest('hex')
    .slice(0, 12);
  writeFileSync(assets[CONTENTS], JSON.stringify({ ...facts, build, files: listed } satisfies Contents));
  return assets;
}

/** A few lines, by which a file that should not be there is noticed. Each names the largest first. */
export function describe({ files, packages }: FileSet, pages: string[], folder: string): string[] {
  const own = new Map<string, number>();
  const installed = new Map<string, number>();
  const deepestFirst = [...packages]
    .filter((one) => !isInside(one, folder))
    .sort((one, other) => other.length - one.length);
  const pageFiles = new Set(pages);
  for (const [path, source] of files) {
    if (pageFiles.has(path)) continue;
    const owner = deepestFirst.find((one) => path.startsWith(one + sep));
    const name = owner ?? relative(folder, path).replace(/^((?:\.\.[/\\])*[^/\\]+[/\\]?).*/, '$1');
    const sizes = owner ? installed : own;
    sizes.set(
      name,
      (sizes.get(name) ?? 0) + (typeof source === 'string' ? statSync(source).size : source.length),
    );
  }
  const pagesSize = pages.reduce((sum, path) => sum + statSync(path).size, 0);
  return [
    `The app’s own files, ${listOf(own, String, Infinity)}`,
    ...(pages.length > 0
      ? [`The pages, ${formatSize(pagesSize)} in ${pages.length} ${pages.length > 1 ? 'files' : 'file'}`]
      : []),
    ...(installed.size > 0
      ? [`Packages, ${listOf(installed, (path) => manifestIn(path).name ?? path, MOST_NAMED)}`]
      : []),
  ];
}

function listOf(sizes: Map<string, number>, nameOf: (key: string) => string, most: number): string {
  const sorted = [...sizes].sort(([, one], [, other]) => other - one);
  const named = sorted.slice(0, most).map(([key, size]) => `${nameOf(key)} (${formatSize(size)})`);
  const more = sorted.length > most ? `, and ${sorted.length - most} more` : '';
  return `${formatSize(sorted.reduce((sum, [, size]) => sum + size, 0))}: ${named.join(', ')}${more}`;
}

export function formatSize(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} KB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
