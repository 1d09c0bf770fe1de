// `lasttab --compile`: an app's pages and back end, inside a copy of the Node that is running.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { invalid } from '../base/check.js';
import { LasttabError, messageOf } from '../base/errors.js';
import { COMPILED } from '../http/site/root.js';
import { bundleBackEnd } from './back-end.js';
import { buildPages, filesIn, findPages } from './pages.js';
import { cannotCompile, findTools } from './tools.js';

/** Marks the place in Node's program that says whether it holds an app. In two parts, since it must occur only once. */
const FUSE = ['NODE_SEA_FUSE', 'fce680ab2cc467b6e072b8b5df1996b2'].join('_');

export interface Compiling {
  entry: string;
  /** The folder of the pages, where the entry does not show it. */
  pages: string | undefined;
  outfile: string;
}

interface Postject {
  inject(file: string, name: string, data: Buffer, options: object): Promise<void>;
}

/** Resolves with the executable's path. A failure leaves an earlier one as it was. */
export async function compile(given: Compiling, warn: (line: string) => void): Promise<string> {
  const entry = resolve(given.entry);
  const outfile = resolve(
    process.platform === 'win32' ? given.outfile.replace(/(\.exe)?$/i, '.exe') : given.outfile,
  );
  checkPaths(entry, outfile);
  const pages = findPages(entry, given.pages);
  const load = findTools([...(pages?.needsVite ? ['vite'] : []), 'esbuild', 'postject'], dirname(entry));
  if (process.versions.bun || !readFileSync(process.execPath).includes(FUSE))
    throw cannotCompile(
      `${process.execPath} cannot be made into an app, as it is not a Node in one piece. Use a build from nodejs.org.`,
    );

  const scratch = mkdtempSync(join(tmpdir(), 'lasttab-compile-'));
  const draft = `${outfile}.${process.pid}`;
  try {
    const folder = pages?.needsVite ? join(scratch, 'pages') : pages?.folder;
    if (pages?.needsVite)
      for (const page of await buildPages(await load('vite'), pages.folder, `${folder}`))
        warn(
          `${page} is not in the app. If it is one of its pages, name it under build.rollupOptions.input in Vite’s config.`,
        );
    const [main, output, config] = ['main.js', 'app.blob', 'config.json'].map((name) =>
      join(scratch, name),
    ) as [string, string, string];
    await bundleBackEnd(await load('esbuild'), entry, main);

    const files = folder ? filesIn(folder).map((path) => [`${COMPILED}/${path}`, join(folder, path)]) : [];
    const assets = Object.fromEntries(files.filter(([, path]) => path !== outfile));
    writeFileSync(config, JSON.stringify({ main, output, assets, disableExperimentalSEAWarning: true }));
    execFileSync(process.execPath, ['--experimental-sea-config', config], { stdio: 'pipe' });
    mkdirSync(dirname(outfile), { recursive: true });
    await inject(await load('postject'), draft, readFileSync(output));
    renameSync(draft, outfile);
    return outfile;
  } catch (cause) {
    throw cause instanceof LasttabError
      ? cause
      : cannotCompile(`Could not make "${outfile}": ${messageOf(cause)}`, cause);
  } finally {
    for (const path of [scratch, draft]) rmSync(path, { recursive: true, force: true });
  }
}

function checkPaths(entry: string, outfile: string): void {
  if (!statSync(entry, { throwIfNoEntry: false })?.isFile())
    throw cannotCompile(`There is no file at "${entry}". Give the script that calls run().`);
  const existing = statSync(outfile, { throwIfNoEntry: false });
  // Whatever else has that name is somebody's work.
  if (existing && !(existing.isFile() && readFileSync(outfile).includes(FUSE)))
    throw invalid(
      `"${outfile}" exists, and is not an app that was compiled earlier. Give --outfile another name.`,
    );
}

async function inject(postject: Postject, path: string, blob: Buffer): Promise<void> {
  const sign = (...args: string[]): unknown =>
    process.platform === 'darwin' && execFileSync('codesign', [...args, path]);
  copyFileSync(process.execPath, path);
  chmodSync(path, 0o755);
  sign('--remove-signature');
  // On Linux it warns of the names of Node's own sections, which does no harm and reads like a failure.
  const { warn } = console;
  console.warn = (...words) => /string offset for section name/.test(`${words[0]}`) || warn(...words);
  await postject
    .inject(path, 'NODE_SEA_BLOB', blob, { sentinelFuse: FUSE, machoSegmentName: 'NODE_SEA' })
    .finally(() => Object.assign(console, { warn }));
  sign('--sign', '-');
}
