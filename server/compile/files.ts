// The files that go into an executable, in their own layout.

import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { LasttabError } from '../base/errors.js';

interface Manifest {
  name?: string;
  type?: string;
  files?: string[];
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
  peerDependenciesMeta?: Record<string, { optional?: boolean }>;
}

const INSTALLED = /^.*[/\\]node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+/;
/** What no package means to ship. Of the user's own folders, everything hidden is left out. */
const PRIVATE = /^\.(git|npmrc|env(\..*)?)$/;

export function cannotCompile(message: string, cause?: unknown): LasttabError {
  return new LasttabError('compile-failed', message, { cause });
}

export function isInside(folder: string, path: string): boolean {
  const rest = relative(folder, path);
  return rest.split(sep)[0] !== '..' && !isAbsolute(rest);
}

export function foldersAbove(path: string): string[] {
  return path === dirname(path) ? [] : [dirname(path), ...foldersAbove(dirname(path))];
}

/** The folder of the installed package that this is in. */
export function installedPackageOf(path: string): string | undefined {
  return INSTALLED.exec(path)?.[0];
}

export function manifestIn(folder: string | undefined): Manifest {
  const path = folder && join(folder, 'package.json');
  return path && existsSync(path) ? JSON.parse(new TextDecoder().decode(readFileSync(path))) : {};
}

export function projectOf(path: string): string | undefined {
  return foldersAbove(path).find((folder) => existsSync(join(folder, 'package.json')));
}

export class FileSet {
  /** By path: the file to read, or the code that takes its place. */
  readonly files = new Map<string, string | Buffer>();
  /** Links to folders, with where each leads. */
  readonly links = new Map<string, string>();
  /** By their real folders. */
  readonly packages = new Set<string>();
  /** What the app's own package.json files depend on. */
  readonly #chosen = new Set<string>();
  /** Peers that a package can do without, with where it looks for them. */
  readonly #optionalPeers: [name: string, from: string][] = [];
  readonly #isOutput: (path: string) => boolean;

  constructor(isOutput: (path: string) => boolean) {
    this.#isOutput = isOutput;
  }

  /** Returns the path with no link to a folder in it, and notes those links. */
  follow(path: string): string {
    if (path === dirname(path)) return path;
    const here = join(this.follow(dirname(path)), basename(path));
    if (!lstatSync(here).isSymbolicLink() || !statSync(here).isDirectory()) return here;
    this.links.set(here, realpathSync(here));
    return realpathSync(here);
  }

  addFile(path: string): void {
    if (!this.files.has(path)) this.files.set(path, path);
  }

  /** Node reads a module's package.json for its `type`, its `imports` and its own name. */
  addProjectOf(module: string): Manifest {
    const project = projectOf(module);
    const manifest = manifestIn(project);
    if (project) this.addFile(join(project, 'package.json'));
    for (const name of Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }))
      this.#chosen.add(name);
    return manifest;
  }

  /** A link that leads out of the folder is not followed. */
  filesIn(top: string, folder: string = top): string[] {
    const isInstalled = installedPackageOf(top) !== undefined;
    return readdirSync(folder, { withFileTypes: true }).flatMap((item) => {
      const path = join(folder, item.name);
      const isLeftOut = isInstalled
        ? PRIVATE.test(item.name) || path === join(top, 'node_modules')
        : item.name.startsWith('.') || item.name === 'node_modules' || this.#isOutput(path);
      if (isLeftOut) return [];
      if (item.isDirectory()) return this.filesIn(top, path);
      if (!item.isSymbolicLink()) return item.isFile() ? [path] : [];
      if (!existsSync(path) || !isInside(top, realpathSync(path))) return [];
      return this.follow(path) === path ? [path] : [];
    });
  }

  /** Adds the package that a module in this place would get by this name. Returns its real folder, if there is one. */
  addPackage(name: string, from: string): string | undefined {
    const found = foldersAbove(from)
      .map((folder) => join(folder, 'node_modules', name))
      .find((folder) => existsSync(folder));
    return found && this.addPackageAt(this.follow(found));
  }

  /** It goes in whole, since what a package reads as it runs cannot be told from its code. */
  addPackageAt(folder: string): string {
    if (this.packages.has(folder)) return folder;
    this.packages.add(folder);
    const manifest = manifestIn(folder);
    for (const path of this.#shippedOf(folder, manifest)) this.addFile(path);
    const {
      dependencies,
      optionalDependencies,
      peerDependencies,
      peerDependenciesMeta: peers = {},
    } = manifest;
    const from = join(folder, 'package.json');
    const needed = { ...dependencies, ...optionalDependencies };
    for (const name of Object.keys({ ...needed, ...peerDependencies, ...peers })) {
      if (peers[name]?.optional && !(name in needed)) this.#optionalPeers.push([name, from]);
      else this.addPackage(name, from);
    }
    return folder;
  }

  /** A database's driver is such a peer, and so is Vite. Only one of them is among the app's `dependencies`. */
  addChosenPeers(): void {
    for (const [name, from] of this.#optionalPeers) if (this.#chosen.has(name)) this.addPackage(name, from);
  }

  /** A linked package is somebody's working folder, of which `files` names the part that would be installed. */
  #shippedOf(folder: string, { files }: Manifest): string[] {
    if (installedPackageOf(folder) || !files) return this.filesIn(folder);
    const named = ['package.json', ...files.filter((pattern) => !pattern.startsWith('!'))];
    return named
      .map((pattern) => join(folder, pattern.replace(/[^/]*[*?{[].*/, '')))
      .filter((path) => existsSync(path))
      .flatMap((path) => (statSync(path).isDirectory() ? this.filesIn(folder, path) : [path]));
  }
}
