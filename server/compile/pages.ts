// Finds an app's pages, and builds them as they were served in development.
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Plugin } from 'vite';
import { HTML_FILE } from '../http/site/folder.js';
import { NEEDS_BUILDING } from '../http/site/root.js';
import { configFor } from '../http/vite/project.js';
import { cannotCompile } from './tools.js';

const NOT_SOURCE = /^(\..*|node_modules|dist|public)$/;

export interface Pages {
  folder: string;
  needsVite: boolean;
}

/** The entry is read and not run, since running it may open the user's data. Nothing, for an app with only a handler. */
export function findPages(entry: string, given: string | undefined): Pages | undefined {
  const code = readFileSync(entry, 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '');
  const beside = dirname(entry);
  const written = [...code.matchAll(/\broot:\s*(?:new URL\()?(['"`])([^'"`$]+)\1/g)].map(([, , path]) =>
    resolve(beside, `${path}`),
  );
  const mentionsRoot = /\broot\b/.test(code);
  if (!given && !mentionsRoot && /\bhandler\b/.test(code)) return undefined;
  const nearby = [beside, ...subfoldersOf(beside)].filter((folder) => existsSync(join(folder, 'index.html')));
  const candidates = given ? [resolve(given)] : written.length > 0 ? [...new Set(written)] : nearby;
  const [root] = candidates;
  if (!root || candidates.length > 1)
    throw cannotCompile(
      'Cannot tell which folder has the pages. Name it after the entry: lasttab --compile main.ts web',
    );
  if (!existsSync(root))
    throw cannotCompile(
      `There are no pages at "${root}". Check the path, and build them first if they are another tool’s output.`,
    );
  const [folder, index] = HTML_FILE.test(root) ? [dirname(root), root] : [root, join(root, 'index.html')];
  const isSource = existsSync(index) && NEEDS_BUILDING.test(readFileSync(index, 'latin1'));
  return { folder, needsVite: isSource || /\bvite\s*[:,}]/.test(code) };
}

/** Resolves with the pages that were served in development, and that the build has left out. */
export async function buildPages(
  vite: typeof import('vite'),
  root: string,
  outDir: string,
): Promise<string[]> {
  const own: Plugin = {
    name: 'lasttab:compile',
    config(config) {
      config.build = { ...config.build, outDir, emptyOutDir: true, write: true, watch: null };
      // In development, too, only the path of such an address counts.
      config.base = URL.parse(config.base ?? '')?.pathname ?? config.base;
    },
  };
  await vite.build({ root, configFile: configFor(root), logLevel: 'warn', plugins: [own] }).catch((cause) => {
    throw cannotCompile(`Vite could not build the pages: ${cause.message}`, cause);
  });
  if (!existsSync(join(outDir, 'index.html')))
    throw cannotCompile(`Vite has built no index.html from "${root}". Look at "build" in its config.`);
  return [root, ...subfoldersOf(root)]
    .flatMap((folder) => readdirSync(folder).map((name) => relative(root, join(folder, name))))
    .filter((path) => HTML_FILE.test(path) && !existsSync(join(outDir, path)));
}

/** The files that would be served from a folder, by their paths in it. */
export function filesIn(folder: string, prefix = ''): string[] {
  return readdirSync(join(folder, prefix), { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .flatMap((item) => {
      const path = prefix + item.name;
      if (item.isDirectory()) return filesIn(folder, `${path}/`);
      const isInside =
        item.isFile() || !relative(realpathSync(folder), realpathSync(join(folder, path))).startsWith('..');
      return isInside && statSync(join(folder, path)).isFile() ? [path] : [];
    });
}

function subfoldersOf(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter((item) => item.isDirectory() && !NOT_SOURCE.test(item.name))
    .map(({ name }) => join(folder, name));
}
