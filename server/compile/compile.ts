// `lasttab --compile`: an app's files, in their own layout, inside a copy of the Node that is running.

import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import type { Reporter } from '../app/reporter.js';
import { invalid } from '../base/check.js';
import { LasttabError, messageOf } from '../base/errors.js';
import { watchSignals } from '../shutdown/process.js';
import { exitCodeOf } from '../system/processes.js';
import { findPackage } from '../vite/config.js';
import { describe, formatSize, layOut, writeArchive } from './archive.js';
import { FUSE, writeExecutable } from './executable.js';
import { cannotCompile, FileSet, installedPackageOf, isInside } from './files.js';
import { asMacApp, asWindowsApp, BUNDLED_PROGRAM, type Icon, readIcon } from './icon.js';
import { buildPages, findPages, type Pages } from './pages.js';
import { Trace } from './trace.js';
import { TypeScript } from './typescript.js';

/** Put here by the build. */
declare const HOOKS_SCRIPT: string;

/** The places of what is not among the app's own files. */
const [BUILT_PAGES, HOOKS, ICON] = ['pages', 'hooks.mjs', 'icon.png'];

export interface Compiling {
  entry: string;
  /** The folder of the pages, where the code does not spell it out. */
  pages: string | undefined;
  /** Files, folders and packages that cannot be found by reading the code. */
  include: string[];
  icon: string | undefined;
  outfile: string;
}

type Load = <Tool>(name: string) => Promise<Tool>;

interface Found {
  entry: string;
  set: FileSet;
  pages: Pages | undefined;
  name: string | undefined;
  hasTypeScript: boolean;
}

/** A failure, or Ctrl-C, leaves an earlier executable as it was, and nothing else. */
export async function compile(given: Compiling, output: Reporter): Promise<void> {
  if (!statSync(given.entry, { throwIfNoEntry: false })?.isFile())
    throw cannotCompile(`There is no file at "${resolve(given.entry)}". Give the script that calls run().`);
  if (process.versions.bun || !readFileSync(process.execPath).includes(FUSE))
    throw cannotCompile(
      `${process.execPath} cannot be made into an app, as it is not a Node in one piece. Use a build from nodejs.org.`,
    );
  const entry = realpathSync(given.entry);
  const icon = given.icon === undefined ? undefined : readIcon(given.icon);
  const forWindows = icon && process.platform === 'win32' ? ['resedit'] : [];
  const load = findTools(['esbuild', 'postject', '@vercel/nft', ...forWindows], dirname(entry));
  let leftover: string | undefined;
  const cleanUp = (): void => void (leftover && rmSync(leftover, { recursive: true, force: true }));
  const unwatch = watchSignals((signal) => process.exit(exitCodeOf(null, signal)));
  process.once('exit', cleanUp);
  try {
    const found = await findFiles(entry, given, load, output);
    const name = found.name ?? basename(given.outfile).replace(/\.(exe|app)$/i, '');
    const outfile = outfileOf(given.outfile, icon && name);
    // Beside the result, so that one rename puts it in place.
    const made = mkdirSync(dirname(outfile), { recursive: true });
    const scratch = mkdtempSync(join(dirname(outfile), '.lasttab-compile-'));
    leftover = made ?? scratch;
    const assets = await pack(found, icon, scratch, output);

    const [program, bundle] = [join(scratch, 'program'), join(scratch, 'Bundle.app')];
    const resedit = forWindows.length > 0 && (await load<typeof import('resedit')>('resedit'));
    const decorate = icon && resedit ? (node: Buffer) => asWindowsApp(resedit, node, icon, name) : undefined;
    await writeExecutable(program, assets, await load('postject'), decorate);
    const { size } = statSync(program);
    const isBundle = icon && process.platform === 'darwin';
    if (isBundle) asMacApp(bundle, program, icon, name);
    // A folder cannot be renamed over another.
    if (isBundle && existsSync(outfile)) renameSync(outfile, join(scratch, 'earlier'));
    renameSync(isBundle ? bundle : program, outfile);
    leftover = scratch;
    output.progress(`Made ${outfile} (${formatSize(size)})`);
  } catch (cause) {
    throw cause instanceof LasttabError
      ? cause
      : cannotCompile(`Could not make "${given.outfile}": ${messageOf(cause)}`, cause);
  } finally {
    cleanUp();
    unwatch();
  }
}

/** They are the project's own dev dependencies, so that lasttab need not bring them. All that are missing are named at once. */
function findTools(names: string[], folder: string): Load {
  const found = new Map(names.map((name) => [name, findPackage(name, folder)]));
  const missing = names.filter((name) => !found.get(name));
  if (missing.length > 0)
    throw cannotCompile(
      `--compile needs ${new Intl.ListFormat('en').format(missing)} in the project. Run: npm install --save-dev ${missing.join(' ')}`,
    );
  return (name) => import(/* @vite-ignore */ found.get(name) as string);
}

/** `appName` is for an app with an icon, which on macOS is a folder of that name. */
function outfileOf(given: string, appName: string | undefined): string {
  const isBundle = appName !== undefined && process.platform === 'darwin';
  const plain = resolve(process.platform === 'win32' ? given.replace(/(\.exe)?$/i, '.exe') : given);
  const outfile = isBundle ? join(dirname(plain), `${appName.replace(/[/:]/g, '-')}.app`) : plain;
  // Whatever else has that name is somebody's work.
  if (existsSync(outfile) && !isCompiled(isBundle ? join(outfile, BUNDLED_PROGRAM) : outfile))
    throw invalid(
      `"${outfile}" exists, and is not an app that was compiled earlier. Give --outfile another name.`,
    );
  return outfile;
}

function isCompiled(path: string): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  const [least, most] = [statSync(process.execPath).size / 4, 2 ** 31];
  return (
    stats?.isFile() === true &&
    stats.size > least &&
    stats.size < most &&
    readFileSync(path).includes(`${FUSE}:1`)
  );
}

async function findFiles(entry: string, given: Compiling, load: Load, output: Reporter): Promise<Found> {
  // An earlier executable may lie among the pages.
  const set = new FileSet(isCompiled);
  const typescript = new TypeScript(await load('esbuild'));
  const { nodeFileTrace } = await load<typeof import('@vercel/nft')>('@vercel/nft');
  const trace = new Trace(entry, set, typescript, nodeFileTrace);
  try {
    await typescript.beginWith(entry);
    await trace.addModule(entry, true);
    const pages = findPages(trace.apps, given.pages);
    const isApart = pages !== undefined && !isInside(pages.folder, entry);
    for (const path of given.include.map((one) => resolve(one))) {
      if (!existsSync(path))
        throw invalid(
          `There is nothing at "${path}". Give --include a file, a folder or a package’s folder.`,
        );
      const real = set.follow(path);
      const isFolder = statSync(real).isDirectory() && !installedPackageOf(real);
      for (const file of isFolder ? set.filesIn(real) : [real]) await trace.addModule(file, false);
    }
    await trace.addNamedFiles((path) => isApart && isInside(pages.folder, path));
    set.addChosenPeers();
    for (const warning of trace.warnings) output.warn(warning);
    return { entry, set, pages, name: trace.apps[0]?.name, hasTypeScript: trace.hasTypeScript };
  } finally {
    await typescript.close();
  }
}

/** Resolves with the executable's assets. */
async function pack(
  { entry, set, pages, name, hasTypeScript }: Found,
  icon: Icon | undefined,
  scratch: string,
  output: Reporter,
): Promise<Record<string, string>> {
  const built = pages?.needsVite ? join(scratch, BUILT_PAGES) : undefined;
  if (pages && built) {
    const load = findTools(['vite'], dirname(entry));
    for (const page of await buildPages(await load('vite'), pages.folder, built))
      output.warn(
        `${page} is not in the app. If it is one of its pages, name it under build.rollupOptions.input in Vite’s config.`,
      );
  }
  const pageFiles = pages ? set.filesIn(built ?? pages.folder) : [];
  if (!built) for (const path of pageFiles) set.addFile(path);
  for (const line of describe(set, pageFiles, dirname(entry))) output.progress(line);

  const placeOf = layOut(set);
  const files = new Map([...set.files].map(([path, source]) => [placeOf(path), source]));
  if (built) for (const path of pageFiles) files.set(relative(scratch, path).replaceAll(sep, '/'), path);
  if (hasTypeScript) files.set(HOOKS, Buffer.from(HOOKS_SCRIPT));
  if (icon) files.set(ICON, icon.png);
  const facts = {
    name,
    entry: placeOf(entry),
    pages: pages && (built ? BUILT_PAGES : placeOf(pages.folder)),
    icon: icon && ICON,
    hooks: hasTypeScript ? HOOKS : undefined,
    links: [...set.links].map(([path, target]): [string, string] => [placeOf(path), placeOf(target)]),
  };
  return writeArchive(files, facts, scratch);
}
