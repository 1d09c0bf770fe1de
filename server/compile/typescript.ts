// Turns TypeScript into JavaScript file by file, and finds what its imports mean, as `tsx` does with the same tool.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { BuildContext, PluginBuild } from 'esbuild';
import { manifestIn, projectOf } from './files.js';
import { COMMONJS_MARK } from './start/contents.js';
import type { Import } from './syntax.js';

export const TYPESCRIPT = /(?<!\.d)\.([cm]?ts|[jt]sx)$/;

const IN_COMMONJS = {
  'import.meta.url': '__moduleUrl',
  'import.meta.filename': '__filename',
  'import.meta.dirname': '__dirname',
};
const COMMONJS_BANNER = `'use strict'; const __moduleUrl = require('node:url').pathToFileURL(__filename).href;`;

export class TypeScript {
  readonly #esbuild: typeof import('esbuild');
  #resolver: Promise<[BuildContext, PluginBuild['resolve']]> | undefined;
  /** What a file is where its package.json names no `type`. */
  #usual: 'cjs' | 'esm' = 'cjs';

  constructor(esbuild: typeof import('esbuild')) {
    this.#esbuild = esbuild;
  }

  /** With no `type`, `tsx` makes CommonJS. Node itself also takes an entry that awaits, and so is a module. */
  async beginWith(entry: string): Promise<void> {
    const isCommonJs = TYPESCRIPT.test(entry) && (await this.#build(entry, 'cjs').catch(() => false));
    this.#usual = isCommonJs ? 'cjs' : 'esm';
  }

  /** Also returns the same as a module, which is the form in which the files that it names can be seen. */
  async transform(path: string): Promise<{ code: string; asModule: string }> {
    const isModule =
      path.endsWith('.mts') || manifestIn(projectOf(path)).type === 'module' || this.#usual === 'esm';
    const asModule = await this.#build(path, undefined);
    if (isModule && !path.endsWith('.cts')) return { code: asModule, asModule };
    return { code: (await this.#build(path, 'cjs')) + COMMONJS_MARK, asModule };
  }

  /** JSON as a module, with its fields as named exports. */
  moduleOf(json: string): Promise<string> {
    return this.#build(json, 'esm');
  }

  /** The source of `x.js` goes ahead of a file of that name, which an earlier build may have left. */
  sourceOf(specifier: string, parent: string): string | undefined {
    const source = resolve(dirname(parent), specifier.replace(/js(x?)$/, 'ts$1'));
    return TYPESCRIPT.test(parent) && /^\..*\.[cm]?jsx?$/.test(specifier) && existsSync(source)
      ? source
      : undefined;
  }

  /** It knows of missing extensions, a folder's index, and the `paths` of tsconfig.json. */
  async resolve({ specifier, kind }: Import, importer: string): Promise<string | undefined> {
    this.#resolver ??= (async () => {
      let find!: PluginBuild['resolve'];
      const setup = (build: PluginBuild): void => {
        find = build.resolve;
      };
      const plugins = [{ name: 'resolver', setup }];
      const options = { bundle: true, platform: 'node', preserveSymlinks: true, logLevel: 'silent' } as const;
      return [
        await this.#esbuild.context({ ...options, conditions: [], mainFields: ['main'], plugins }),
        find,
      ];
    })();
    const [, find] = await this.#resolver;
    const how = kind === 'require' ? 'require-call' : 'import-statement';
    return (await find(specifier, { importer, resolveDir: dirname(importer), kind: how })).path || undefined;
  }

  async close(): Promise<void> {
    await (await this.#resolver)?.[0].dispose();
  }

  async #build(path: string, format: 'cjs' | 'esm' | undefined): Promise<string> {
    const { outputFiles } = await this.#esbuild.build({
      entryPoints: [path],
      write: false,
      platform: 'node',
      target: `node${process.versions.node}`,
      logLevel: 'silent',
      format,
      ...(format === 'cjs' && { define: IN_COMMONJS, banner: { js: COMMONJS_BANNER } }),
    });
    return `${outputFiles[0]?.text}`;
  }
}
