// Node's module hooks, for an executable that has TypeScript. Such a file holds JavaScript by now, but keeps its name, since
// the app may spell that out or look for it in a folder. They must work whether Node calls them in step or on a thread.
import { existsSync, readFileSync } from 'node:fs';
import { COMMONJS_MARK } from './contents.js';

type Next = (name: string, context: object) => unknown;

/** Where these hooks lie, which is the top of the unpacked folder. */
const TOP = new URL(/* @vite-ignore */ '.', import.meta.url).href;

/** An import that is computed could not be mended beforehand, and may name `x.js` for `x.ts`. */
export function resolve(specifier: string, context: { parentURL?: string }, next: Next): unknown {
  const url = /^(\.|\/|file:).*\.[cm]?js$/.test(specifier) ? URL.parse(specifier, context.parentURL) : null;
  if (!url?.href.startsWith(TOP) || existsSync(url)) return next(specifier, context);
  url.pathname = url.pathname.replace(/js$/, 'ts');
  return next(existsSync(url) ? specifier.replace(/js$/, 'ts') : specifier, context);
}

export function load(url: string, context: object, next: Next): unknown {
  if (!url.startsWith(TOP) || !/\.([cm]?ts|[jt]sx)$/.test(new URL(url).pathname)) return next(url, context);
  const source = readFileSync(new URL(url), 'utf8');
  if (!source.endsWith(COMMONJS_MARK)) return { format: 'module', source, shortCircuit: true };
  // On a thread, a source would come with a `require` that can do less.
  const { isMainThread } = process.getBuiltinModule('node:worker_threads');
  return { format: 'commonjs', source: isMainThread ? source : undefined, shortCircuit: true };
}
