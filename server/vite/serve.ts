// `vite: true`: the project's own Vite serves the folder, on our port. This file is loaded only then.

import { existsSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { dirname, join, posix } from 'node:path';
import type { Duplex } from 'node:stream';
import type { Plugin, ViteDevServer } from 'vite';
import { failure, LasttabError } from '../base/errors.js';
import type { Notice } from '../base/types.js';
import { redirect } from '../http/page.js';
import { decodePath, splitUrl } from '../http/request.js';
import { configFor, findPackage, noticesFor, overrule } from './config.js';

export interface DevServer {
  request(req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void): void;
  /** Returns whether Vite has taken it. */
  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean;
  close(): Promise<void>;
}

/** Returns the function that starts it. */
export function findVite(
  root: string,
): (spa: boolean, notify: (notice: Notice) => void) => Promise<DevServer> {
  const found = findPackage('vite', root);
  if (found) return (spa, notify) => startVite(found, root, spa, notify);
  throw new LasttabError(
    'vite-failed',
    'The option "vite" is true, but Vite is not installed. Run: npm install --save-dev vite',
  );
}

async function startVite(
  viteUrl: string,
  root: string,
  spa: boolean,
  notify: (notice: Notice) => void,
): Promise<DevServer> {
  // It never listens. Vite attaches its WebSockets to it, and gets the handshakes that have passed our guard.
  const sockets = createServer();
  hideDraftsFromWatcher();
  try {
    const vite: typeof import('vite') = await import(/* @vite-ignore */ viteUrl);
    const [major = 0, minor = 0] = vite.version.split('.').map(Number);
    const own: Plugin = {
      name: 'lasttab:pages',
      // Ahead of other plugins, whose settings are not the user's to change.
      config: {
        order: 'pre',
        handler(config) {
          for (const message of noticesFor(config, root, spa)) notify({ code: 'vite', message });
          overrule(config, sockets, major > 8 || (major === 8 && minor >= 1) ? 'ws' : 'hmr');
          return config.server?.fs?.allow ? {} : { server: { fs: { allow: allowedFolders(root) } } };
        },
      },
    };
    // Unknown pages are answered as they will be from the built folder.
    const pages: Plugin = {
      name: 'lasttab:app-type',
      config: ({ appType }) => ({ appType: appType ?? (spa ? 'spa' : 'mpa') }),
    };
    const server = await vite.createServer({
      root,
      configFile: configFor(root),
      clearScreen: false,
      plugins: [own, pages],
    });
    return {
      request(req, res, next) {
        const [path, query] = splitUrl(req);
        const { base, server: settings } = server.config;
        if (path === '/' && base !== '/') redirect(res, 302, base + (query && `?${query}`));
        else if (!isProxied(settings.proxy, req) && isHidden(server, path)) next();
        else server.middlewares(req, res, next);
      },
      upgrade(req, socket, head) {
        const isVites =
          /^vite-(hmr|ping)$/.test(`${req.headers['sec-websocket-protocol']}`) ||
          isProxied(server.config.server.proxy, req);
        return isVites && sockets.emit('upgrade', req, socket, head);
      },
      close: () => server.close(),
    };
  } catch (error) {
    throw failure('vite-failed', 'Vite could not start', error);
  }
}

function isProxied(proxy: object = {}, { url = '' }: IncomingMessage): boolean {
  return Object.keys(proxy).some((start) =>
    start.startsWith('^') ? new RegExp(start).test(url) : url.startsWith(start),
  );
}

/**
 * Vite writes its config to a file for a moment, and imports that. `node --watch` is told of every import, and would take
 * the file's removal for an edit.
 */
function hideDraftsFromWatcher(): void {
  const { send } = process;
  if (!send || !process.env.WATCH_REPORT_DEPENDENCIES) return;
  process.send = (message: unknown, ...rest: unknown[]): boolean =>
    /\.timestamp-[\w-]+\.mjs$/.test(`${Object(message)['watch:import']}`) ||
    Reflect.apply(send, process, [message, ...rest]);
}

/** Vite would serve all of the project. Given these as `server.fs.allow`, it adds only what a file in them imports. */
function allowedFolders(root: string): string[] {
  const folders = [root];
  for (let folder = root; dirname(folder) !== folder; folder = dirname(folder))
    folders.push(join(dirname(folder), 'node_modules'));
  return folders.filter(existsSync);
}

/** Whether this path leads through a name that starts with a dot, to something that no page has imported. */
function isHidden({ config, moduleGraph }: ViteDevServer, rawPath: string): boolean {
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
