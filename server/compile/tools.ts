// `--compile` builds with the project's own dev dependencies, so that lasttab need not bring them.
import { LasttabError } from '../base/errors.js';
import { findPackage } from '../vite/config.js';

export function cannotCompile(message: string, cause?: unknown): LasttabError {
  return new LasttabError('compile-failed', message, { cause });
}

export type Load = <Tool>(name: string) => Promise<Tool>;

/** Returns a function that loads one of them. All that are missing are named at once. */
export function findTools(names: string[], folder: string): Load {
  const found = new Map(names.map((name) => [name, findPackage(name, folder)]));
  const missing = names.filter((name) => !found.get(name));
  if (missing.length > 0)
    throw cannotCompile(
      `--compile needs ${new Intl.ListFormat('en').format(missing)} in the project. Run: npm install --save-dev ${missing.join(' ')}`,
    );
  return (name) => import(/* @vite-ignore */ found.get(name) as string);
}
