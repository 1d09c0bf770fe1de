// The project's own tools and Vite config, found in one way for development and for `--compile`.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { resolve } from 'import-meta-resolve';

/** The file to import, as the project's own code would find it. Its name is in no `import`, which keeps it out of executables. */
export function findPackage(name: string, folder: string): string | undefined {
  for (const parent of [pathToFileURL(join(folder, 'index.html')).href, import.meta.url]) {
    try {
      return resolve(name, parent);
    } catch {
      // The next place may have it.
    }
  }
  return undefined;
}

/** In the folder itself, or above it as far as the project's own. */
export function configFor(folder: string): string | false {
  const name = readdirSync(folder).find((one) => /^vite\.config\.[cm]?[jt]s$/.test(one));
  if (name) return join(folder, name);
  return (
    !existsSync(join(folder, 'package.json')) && dirname(folder) !== folder && configFor(dirname(folder))
  );
}
