// `vite: true`: the project's own Vite serves the folder, on our port. This file is loaded only then.
import { existsSync, readdirSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { dirname, join } from 'node:path';
import type { Duplex } from 'node:stream';
import { pathToFileURL } from 'node:url';
import type { InlineConfig } from 'vite';
import { failure, LasttabError } from '../../base/errors.js';

export interface DevServer {
  request(req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void): void;
  /** Returns whether Vite has taken it. */
  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean;
  close(): Promise<void>;
}

/** Finds Vite as the project's own code would. Its name is in no `import`, which keeps it out of bundles. */
export function findVite(root: string): string {
  // Not an import: people's bundles begin with a banner that declares this very name.
  const { createRequire: requireFrom } = process.getBuiltinModule('node:module');
  for (const from of [join(root, 'index.html'), import.meta.url]) {
    try {
      return join(dirname(requireFrom(from).resolve('vite/package.json')), 'dist/node/index.js');
    } catch {
      // The next place may have it.
    }
  }
  throw new LasttabError(
    'vite-failed',
    'The option "vite" is true, but Vite is not installed. Run: npm install --save-dev vite',
  );
}

export async function startVite(vitePath: string, root: string, spa: boolean): Promise<DevServer> {
  // It never listens. Vite attaches its WebSockets to it, and gets the handshakes that have passed our guard.
  const sockets = createServer();
  try {
    const vite: typeof import('vite') = await import(/* @vite-ignore */ pathToFileURL(vitePath).href);
    const [major = 0, minor = 0] = vite.version.split('.').map(Number);
    const socketOption = major > 8 || (major === 8 && minor >= 1) ? 'ws' : 'hmr';
    const config: InlineConfig = {
      root,
      configFile: configFor(root),
      clearScreen: false,
      // Our guard has checked the host's name.
      server: {
        middlewareMode: { server: sockets },
        [socketOption]: { server: sockets },
        allowedHosts: true,
      },
      // Unknown pages are answered as they will be from the built folder.
      plugins: [
        { name: 'lasttab:pages', config: ({ appType }) => ({ appType: appType ?? (spa ? 'spa' : 'mpa') }) },
      ],
    };
    const server = await vite.createServer(config);
    return {
      request: (req, res, next) => server.middlewares(req, res, next),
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

/** In the folder itself, or above it as far as the project's own. */
function configFor(folder: string): string | false {
  const name = readdirSync(folder).find((one) => /^vite\.config\.[cm]?[jt]s$/.test(one));
  if (name) return join(folder, name);
  return (
    !existsSync(join(folder, 'package.json')) && dirname(folder) !== folder && configFor(dirname(folder))
  );
}
