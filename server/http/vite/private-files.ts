// Vite would serve all of the project, and files whose names start with a dot. This narrows that to what pages import.
import { existsSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import type { ViteDevServer } from 'vite';
import { decodePath } from '../request.js';

/** For `server.fs.allow`. Vite adds whatever a file in these imports. */
export function allowedFolders(root: string): string[] {
  const folders = [root];
  for (let folder = root; dirname(folder) !== folder; folder = dirname(folder))
    folders.push(join(dirname(folder), 'node_modules'));
  return folders.filter(existsSync);
}

/** Whether this path leads through a name that starts with a dot, to something that no page has imported. */
export function isHidden({ config, moduleGraph }: ViteDevServer, rawPath: string): boolean {
  let path = decodePath(rawPath)?.replaceAll('\\', '/');
  if (path === undefined) return true;
  if (path.startsWith(config.base)) path = path.slice(config.base.length - 1);
  // A plugin's own module is no file.
  if (path.startsWith('/@id/__x00__')) return false;
  const absolute = posix.normalize(path.replace(/^\/@(fs|id)\//, '/')).replace(/^\/(?=\w:)/, '');
  // The project itself may be below such a name, and packages keep their own things under them.
  const inProject = absolute.startsWith(`${config.root}/`) ? absolute.slice(config.root.length) : absolute;
  if (!inProject.replace(/^.*\/node_modules\/.*/, '').includes('/.')) return false;
  return ![absolute, posix.join(config.root, absolute)].some(
    (file) => moduleGraph.getModulesByFile(file)?.size,
  );
}
