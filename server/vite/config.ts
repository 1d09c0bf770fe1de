// The project's own tools and Vite config, found in one way for development and for `--compile`.

import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { resolve as resolveImport } from 'import-meta-resolve';
import type { UserConfig } from 'vite';
import { attempt } from '../base/errors.js';

/** The file to import, as the project's own code would find it. Its name is in no `import`, which keeps it out of executables. */
export function findPackage(name: string, folder: string): string | undefined {
  for (const parent of [pathToFileURL(join(folder, 'index.html')).href, import.meta.url]) {
    const found = attempt(() => resolveImport(name, parent));
    if (found) return found;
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

/** These settings belong to a server of Vite's own, and ours has taken its place. */
const REPLACED = [
  'port',
  'strictPort',
  'host',
  'https',
  'open',
  'allowedHosts',
  'cors',
  'origin',
  'middlewareMode',
] as const;
const SOCKET_ADDRESS = ['protocol', 'host', 'port', 'clientPort'];

/** Names the settings of the user's config that do not work under lasttab, or only until the app is built. `spa` is our option of that name. */
export function noticesFor(
  { server = {}, build = {}, base, appType }: UserConfig,
  root: string,
  spa: boolean,
): string[] {
  const sockets = (['hmr', 'ws'] as const).flatMap((name) =>
    SOCKET_ADDRESS.filter((part) => Object(server[name])[part] !== undefined).map(
      (part) => `${name}.${part}`,
    ),
  );
  const ignored = [...REPLACED.filter((name) => server[name]), ...sockets].map((name) => `server.${name}`);
  const noPages = (['lib', 'ssr'] as const).find((name) => build[name]);
  return [
    ignored.length > 0 &&
      `${ignored.join(', ')} in Vite’s config cannot apply, as lasttab is the server. Its own options are port, host, open and allowHosts.`,
    server.proxy &&
      'server.proxy in Vite’s config works only in development. In the built app, pass those requests on in the option handler.',
    server.headers &&
      'server.headers in Vite’s config works only in development. Give them as the option headers.',
    appType === 'spa' && !spa && 'appType in Vite’s config works only in development. Give the option spa.',
    /^(https?:)?\/\//.test(base ?? '') &&
      'base in Vite’s config names another site, from which the built page would load its scripts. Give only a path.',
    noPages && `build.${noPages} in Vite’s config builds no pages, so the built app would have none.`,
    build.outDir &&
      resolve(root, build.outDir) !== resolve(root, 'dist') &&
      'build.outDir in Vite’s config is not where vite: false looks. Give that folder as root then. lasttab --compile needs no change.',
  ].filter((line) => typeof line === 'string');
}

/** Our own settings in place of those. `socketOption` is this version's name for those of its WebSocket. */
export function overrule(config: UserConfig, sockets: object, socketOption: 'hmr' | 'ws'): void {
  const server: Record<string, unknown> = { ...config.server };
  for (const name of REPLACED) delete server[name];
  for (const name of ['hmr', 'ws']) {
    if (typeof server[name] !== 'object') continue;
    server[name] = Object.fromEntries(
      Object.entries(server[name] as object).filter(([part]) => !SOCKET_ADDRESS.includes(part)),
    );
  }
  // Even with hot updates off, Vite would open a port of its own unless it is given a server.
  if (server.ws !== false) server[socketOption] = { ...(server[socketOption] as object), server: sockets };
  // Our guard has checked the host's name.
  config.server = { ...server, middlewareMode: { server: sockets as never }, allowedHosts: true };
}
