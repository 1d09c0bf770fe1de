// Finds an app's pages, and builds them as they were served in development.
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Plugin } from 'vite';
import { HTML_FILE } from '../http/folder.js';
import { NEEDS_BUILDING } from '../http/root.js';
import { configFor } from '../vite/config.js';
import { cannotCompile } from './files.js';
import type { AppOptions } from './syntax.js';

const NOT_SOURCE = /^(\..*|node_modules|dist|public)$/;

export interface Pages {
  folder: string;
  needsVite: boolean;
}

/** Only a folder that the app or the user has named. Nothing, for an app with only a handler, or a server of its own. */
export function findPages(apps: AppOptions[], given: string | undefined): Pages | undefined {
  if (!given && apps.length === 0) return undefined;
  const [root, ...others] = given ? [resolve(given)] : new Set(apps.map((app) => app.root));
  if (root === undefined || others.length > 0)
    throw cannotCompile(
      'Cannot tell from the code which folder has the pages. Name it after the entry: lasttab --compile main.ts web',
    );
  if (root === null) return undefined;
  if (!existsSync(root))
    throw cannotCompile(
      `There are no pages at "${root}". Check the path, and build them first if they are another tool’s output.`,
    );
  const [folder, index] = HTML_FILE.test(root) ? [dirname(root), root] : [root, join(root, 'index.html')];
  const isSource = existsSync(index) && NEEDS_BUILDING.test(readFileSync(index, 'latin1'));
  return { folder: realpathSync(folder), needsVite: isSource || apps.some(({ hasVite }) => hasVite) };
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

function subfoldersOf(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter((item) => item.isDirectory() && !NOT_SOURCE.test(item.name))
    .map(({ name }) => join(folder, name));
}
