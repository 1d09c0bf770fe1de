// The project's own tools and Vite config, found in one way for development and for `--compile`.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The file to import, as the project's own code would find it. Its name is in no `import`, which keeps it out of bundles. */
export function findPackage(name: string, folder: string): string | undefined {
  // Not an import: people's bundles begin with a banner that declares this very name.
  const { createRequire: requireFrom } = process.getBuiltinModule('node:module');
  for (const from of [join(folder, 'index.html'), import.meta.url]) {
    try {
      const { resolve } = requireFrom(from);
      const manifest = resolve(`${name}/package.json`);
      // Vite 5 and 6 have a second, poorer build for `require`.
      const entry = importedBy(JSON.parse(readFileSync(manifest, 'utf8')).exports?.['.']);
      return pathToFileURL(entry ? join(dirname(manifest), entry) : resolve(name)).href;
    } catch {
      // The next place may have it.
    }
  }
  return undefined;
}

function importedBy(exported: unknown): string | undefined {
  if (typeof exported !== 'object' || exported === null) return exported as string | undefined;
  const conditions = ['node', 'module-sync', 'import', 'default'];
  return importedBy(Object.entries(exported).find(([condition]) => conditions.includes(condition))?.[1]);
}

/** In the folder itself, or above it as far as the project's own. */
export function configFor(folder: string): string | false {
  const name = readdirSync(folder).find((one) => /^vite\.config\.[cm]?[jt]s$/.test(one));
  if (name) return join(folder, name);
  return (
    !existsSync(join(folder, 'package.json')) && dirname(folder) !== folder && configFor(dirname(folder))
  );
}
