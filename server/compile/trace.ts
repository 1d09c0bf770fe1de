// Finds what an app is made of: its modules by their imports, the files that those name, and its packages.

import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, parse, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { nodeFileTrace } from '@vercel/nft';
import { resolve as resolveImport } from 'import-meta-resolve';
import { attempt, messageOf } from '../base/errors.js';
import { cannotCompile, type FileSet, foldersAbove, installedPackageOf, isInside } from './files.js';
import { type AppOptions, type Import, readSyntax, type Syntax } from './syntax.js';
import { TYPESCRIPT, type TypeScript } from './typescript.js';

const JAVASCRIPT = /\.[cm]?js$/;
const PACKAGE_NAME = /^(@[^/]+\/)?[^./#][^/:]*(?=\/|$)/;

export class Trace {
  readonly apps: AppOptions[] = [];
  readonly warnings = new Set<string>();
  hasTypeScript = false;
  readonly #entry: string;
  readonly #set: FileSet;
  readonly #typescript: TypeScript;
  readonly #findFiles: typeof nodeFileTrace;
  readonly #seen = new Set<string>();
  /** Files that modules have named, with the first that did. */
  readonly #named = new Map<string, string>();

  constructor(entry: string, set: FileSet, typescript: TypeScript, findFiles: typeof nodeFileTrace) {
    this.#entry = entry;
    this.#set = set;
    this.#typescript = typescript;
    this.#findFiles = findFiles;
  }

  /** One that is not `certain` to be run, such as a file in a folder that the app reads, may be no code at all. */
  async addModule(given: string, certain: boolean): Promise<void> {
    const path = this.#set.follow(given);
    const installed = installedPackageOf(path);
    if (installed) return void this.#set.addPackageAt(installed);
    if (this.#seen.has(path)) return;
    this.#seen.add(path);
    this.#set.addFile(path);
    const isTypeScript = TYPESCRIPT.test(path);
    if (!isTypeScript && !JAVASCRIPT.test(path) && path !== this.#entry) return;
    const read = await this.#read(path, isTypeScript).catch((cause) => {
      if (certain) throw cannotCompile(`"${path}" could not be read as code. ${messageOf(cause)}`, cause);
    });
    if (!read) return;
    const { syntax, asModule } = read;
    this.hasTypeScript ||= isTypeScript;
    if (certain) this.apps.push(...syntax.apps);

    // A package may be named to another, as a logger's transport is.
    const { dependencies = {} } = this.#set.addProjectOf(path);
    for (const text of syntax.texts) {
      const name = PACKAGE_NAME.exec(text)?.[0];
      if (name && Object.hasOwn(dependencies, name)) this.#set.addPackage(name, path);
    }
    let { code } = read;
    for (const one of syntax.imports.toSorted((first, second) => second.start - first.start)) {
      const mended = await this.#addImport(one, path, certain);
      if (mended) code = code.slice(0, one.start) + JSON.stringify(mended) + code.slice(one.end);
    }
    if (isTypeScript || code !== read.code) this.#set.files.set(path, Buffer.from(code));
    for (const file of await this.#filesNamedIn(path, asModule))
      if (!this.#named.has(file)) this.#named.set(file, path);
  }

  /** For once it is known which files are the pages, since those are no modules of the back end. */
  async addNamedFiles(isPage: (path: string) => boolean): Promise<void> {
    for (const [path, module] of this.#named) {
      if (this.#seen.has(path) || this.#set.files.has(path) || isPage(path) || !existsSync(path)) continue;
      const isHidden =
        !installedPackageOf(path) && /(^|[/\\])\.[^./\\]/.test(relative(dirname(module), path));
      if (isHidden) this.#leaveOut(path, 'hidden');
      else if (statSync(path).isDirectory()) this.#set.follow(path);
      else await this.addModule(path, false);
    }
  }

  async #read(
    path: string,
    isTypeScript: boolean,
  ): Promise<{ code: string; asModule: string; syntax: Syntax }> {
    const text = isTypeScript ? '' : readFileSync(path, 'utf8');
    const { code, asModule } = isTypeScript
      ? await this.#typescript.transform(path)
      : { code: text, asModule: text };
    const { apps } = readSyntax(asModule, path, this.#entry);
    return { code, asModule, syntax: { ...readSyntax(code, path, this.#entry), apps } };
  }

  /** Returns what to write in its place, where Node would not find it as it stands. */
  async #addImport(one: Import, parent: string, certain: boolean): Promise<string | undefined> {
    const { specifier, kind, hasAttributes } = one;
    if (isBuiltin(specifier) || /^(node|data):/.test(specifier)) return undefined;
    const source = this.#typescript.sourceOf(specifier, parent);
    const byNode = source ? undefined : attempt(() => resolveByNode(one, parent));
    const found = source ?? (await this.#typescript.resolve(one, parent));
    const target = byNode ?? found;
    if (!target && certain && kind === 'static')
      throw cannotCompile(
        `"${parent}" imports "${specifier}", which cannot be found. Check the path, or install it.`,
      );
    if (!target) return undefined;
    // Node's answer has no links in it, and the way to it must be packed too.
    if (found) this.#set.follow(found);
    const name = PACKAGE_NAME.exec(specifier)?.[0];
    if (name) this.#set.addPackage(name, parent);
    await this.addModule(target, certain && kind !== 'dynamic');
    if (!target.endsWith('.json') || kind === 'require' || hasAttributes)
      return byNode ? undefined : specifierOf(target, parent, kind);
    this.#set.files.set(
      `${this.#set.follow(target)}.mjs`,
      Buffer.from(await this.#typescript.moduleOf(target)),
    );
    return specifierOf(`${target}.mjs`, parent, kind);
  }

  /** The library is asked about one module at a time, and is shown no other. */
  async #filesNamedIn(path: string, code: string): Promise<string[]> {
    const [base, workspace] = [parse(path).root, workspaceOf(path)];
    const inFolders: string[] = [];
    const ignore = (pattern: string): boolean => {
      const place = join(base, pattern.replace(/[/\\][^/\\]*\*.*/, ''));
      // A path that the code works out may lead to the developer's own data. One beside the project may be meant, though.
      if (!isInside(workspace, place)) {
        const isBeside =
          dirname(workspace) !== base && isInside(dirname(workspace), place) && place !== dirname(workspace);
        if (isBeside && existsSync(place)) this.#leaveOut(place, 'outside the project');
        return true;
      }
      if (!pattern.includes('*') || !existsSync(place)) return false;
      // The library would leave some kinds of file out of a whole folder, and does not know that `*.js` may mean `*.ts`.
      const isWhole = join(base, pattern) === join(place, '**', '*');
      if (!isInside(place, path) && isWhole) inFolders.push(...this.#set.filesIn(place));
      else if (!isInside(place, path) && /\.[cm]?js(\?\(|$)/.test(pattern) && TYPESCRIPT.test(path))
        inFolders.push(...this.#set.filesIn(place).filter((file) => TYPESCRIPT.test(file)));
      return isWhole;
    };
    const { fileList } = await this.#findFiles([path], {
      base,
      // What counts from the current folder is the user's, and not the app's.
      processCwd: join(base, 'no such folder'),
      mixedModules: true,
      ignore,
      readFile: async (file) => (file === path ? code : file.endsWith('.json') ? '{}' : ''),
      // It also asks for each file that a computed import may mean.
      resolve: async (specifier) => (isAbsolute(specifier) && existsSync(specifier) ? [specifier] : []),
    });
    return [...[...fileList].map((file) => join(base, file)), ...inFolders];
  }

  #leaveOut(path: string, why: string): void {
    this.warnings.add(`${path} is left out, as it is ${why}. If the app needs it inside, give --include.`);
  }
}

function resolveByNode({ specifier, kind }: Import, parent: string): string | undefined {
  const path =
    kind === 'require'
      ? createRequire(parent).resolve(specifier)
      : fileURLToPath(resolveImport(specifier, pathToFileURL(parent).href));
  return statSync(path).isFile() ? path : undefined;
}

function specifierOf(target: string, parent: string, kind: Import['kind']): string {
  const path = `./${relative(dirname(parent), target).replaceAll(sep, '/')}`;
  return kind === 'require' ? path : path.replace(/[%#?]/g, encodeURIComponent);
}

/** The outermost project that a module is in. A stray package.json in the home folder does not count. */
function workspaceOf(module: string): string {
  const isProject = (folder: string): boolean =>
    !isInside(folder, homedir()) && existsSync(join(folder, 'package.json'));
  return foldersAbove(module).findLast(isProject) ?? dirname(module);
}
