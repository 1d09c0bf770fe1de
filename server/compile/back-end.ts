// Bundles the back end into the one plain script that Node runs from a single executable.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Plugin } from 'esbuild';
import { cannotCompile } from './tools.js';

/** Their users do without them where they are missing. */
const OPTIONAL_ADD_ONS = ['bufferutil', 'utf-8-validate', 'fsevents'];
const PACKAGE = /^.*node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+)/;

export async function bundleBackEnd(
  esbuild: typeof import('esbuild'),
  entry: string,
  outfile: string,
): Promise<void> {
  const addOns = new Set<string>();
  const { metafile } = await esbuild
    .build({
      // By an import, so that the entry's own exports are dropped.
      stdin: { contents: `import ${JSON.stringify(entry)};`, resolveDir: dirname(entry) },
      outfile,
      bundle: true,
      platform: 'node',
      format: 'esm',
      target: `node${process.versions.node}`,
      keepNames: true,
      metafile: true,
      logLevel: 'silent',
      plugins: [builtins, findingAddOns(addOns)],
      define: {
        'import.meta.url': '__executableUrl',
        'import.meta.filename': '__filename',
        'import.meta.dirname': '__dirname',
        'import.meta.main': 'true',
      },
      // A plain script has no top-level `await`. With no `require`, a package that looks for an optional part gives up.
      banner: { js: "(async (__executableUrl, require) => { 'use strict';" },
      footer: { js: "})(require('node:url').pathToFileURL(process.execPath).href);" },
    })
    .catch((cause) => {
      throw cannotCompile(`The back end could not be bundled. ${cause.message}`, cause);
    });

  const folders = new Set(Object.keys(metafile.inputs).map((path) => PACKAGE.exec(resolve(path))?.[0]));
  for (const folder of folders) if (folder && hasAddOn(folder)) addOns.add(nameOf(folder));
  if (addOns.size > 0)
    throw cannotCompile(
      `The back end loads native code, which cannot be put inside an executable: ${[...addOns].join(', ')}. ` +
        'Use one of Node’s own modules, or a package in JavaScript or WebAssembly.',
    );
}

/** A plain script has no `import`, so Node's own modules are fetched by a call. */
const builtins: Plugin = {
  name: 'builtins',
  setup(bundler) {
    const { isBuiltin } = process.getBuiltinModule('node:module');
    bundler.onResolve({ filter: /.*/ }, ({ path }) =>
      isBuiltin(path) ? { path, namespace: 'builtin' } : null,
    );
    bundler.onLoad({ filter: /.*/, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = process.getBuiltinModule(${JSON.stringify(path)});`,
    }));
  },
};

function findingAddOns(found: Set<string>): Plugin {
  return {
    name: 'add-ons',
    setup(bundler) {
      bundler.onResolve({ filter: new RegExp(`^(${OPTIONAL_ADD_ONS.join('|')})$`) }, ({ path }) => ({
        path,
        namespace: 'absent',
      }));
      bundler.onLoad({ filter: /.*/, namespace: 'absent' }, ({ path }) => ({
        contents: `throw new Error('${path} is not in this executable.'); module.exports = {};`,
      }));
      bundler.onLoad({ filter: /\.node$/ }, ({ path }) => {
        found.add(nameOf(path));
        return { contents: '' };
      });
    },
  };
}

/** Most find their add-on as they run, in a way that no bundler can follow. */
function hasAddOn(folder: string): boolean {
  const isOwnAddOn = (path: string): boolean => path.endsWith('.node') && !path.includes('node_modules');
  return (
    existsSync(join(folder, 'binding.gyp')) ||
    readdirSync(folder, { recursive: true, encoding: 'utf8' }).some(isOwnAddOn)
  );
}

function nameOf(path: string): string {
  return PACKAGE.exec(path)?.[1] ?? path;
}
