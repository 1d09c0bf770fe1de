import type { Server } from 'node:http';
import { basename } from 'node:path';
import type { Plugin, PreviewServer, ViteDevServer } from 'vite';
import { type Access, forOwnUser } from './app/admission.js';
import { mount } from './app/mount.js';
import { checked } from './app/options.js';
import { own } from './app/owner.js';
import { Reporter } from './app/reporter.js';
import { Session } from './app/session.js';
import type { CommonOptions } from './base/types.js';
import { forwardHints } from './desktop/hints.js';
import { viteAccepts, viteExpectsProxy } from './vite/hosts.js';

/** As for `attach`, except that `open` and `exit` default to `true`. */
export type PluginOptions = CommonOptions;

/** How long a page looks for a server that is restarting. */
const RESTART_WAIT = 60_000;
const BY_CALLER = { reason: 'quit', byCaller: true } as const;

type ViteServer = ViteDevServer | PreviewServer;

/** Outlives Vite's restarts, each of which makes a new plugin and a new HTTP server. */
interface Run {
  session: Session;
  access: Access;
  mounted: WeakSet<object>;
  /** Our own hook is closing Vite. */
  closing: boolean;
  /** The process exits when the app has closed. */
  exits: boolean;
}

// The runs that are restarting. A config file may bundle this module, and is loaded afresh each time.
const RESTARTING = Symbol.for('lasttab.vite.restarting');
const shared = globalThis as { [RESTARTING]?: Map<string, Run> };
shared[RESTARTING] ??= new Map();
const restarting = shared[RESTARTING];

/** Makes `vite` and `vite preview` open the browser, and exit when the last tab closes. */
export function lasttab(given: PluginOptions = {}): Plugin {
  const options = checked('lasttab', given, {});
  let path = '';
  return {
    name: 'lasttab',
    apply: (_config, { command }) => command === 'serve' && !process.env.VITEST,
    config(config, { isPreview }) {
      const open = (isPreview ? config.preview?.open : undefined) ?? config.server?.open;
      if (typeof open === 'string') path = open;
      // Vite's own opening would make a second tab.
      return { server: { open: false }, preview: { open: false } };
    },
    configureServer: (server) => follow(server, options, path),
    configurePreviewServer: (server) => follow(server, options, path),
  };
}

function follow(server: ViteServer, options: PluginOptions, path: string): void {
  // In middleware mode the server is somebody else's, who can call `attach`.
  if (!server.httpServer) return;
  const httpServer = server.httpServer as Server;
  const key = server.config.configFile ?? server.config.root;
  const run = restarting.get(key) ?? begin(server, options);
  const { session } = run;
  const { app, shutdown, events } = session;
  const acceptsHost = (name: string): boolean => viteAccepts(server.config, !('restart' in server), name);
  mount(session, httpServer, {
    ...run.access,
    guard: 'ours',
    drain: 'all',
    allowHosts: options.allowHosts,
    acceptsHost,
  });
  run.mounted.add(httpServer);
  drainFirst(server, run, key);
  if ('restart' in server) spanRestarts(server, run, key);

  httpServer.once('listening', () => {
    // Vite works out its URLs just after this event.
    setImmediate(() => {
      const { local = [], network = [] } = server.resolvedUrls ?? {};
      const base = local[0] ?? network[0];
      const url = base ? new URL(path, base).href : app.url;
      if (url !== app.url && !shutdown.ending) {
        void session.open(url);
        for (const hint of forwardHints(url)) events.notify(hint);
      }
      session.begin(url);
    });
  });
  httpServer.once('close', () => restarting.get(key) === run || shutdown.close(BY_CALLER));
}

/** Vite's `close` destroys its sockets at once, and on SIGTERM or its `q` key it then exits. Our shutdown goes first. */
function drainFirst(server: ViteServer, run: Run, key: string): void {
  const { close } = server;
  const { shutdown } = run.session;
  server.close = async (): Promise<void> => {
    if (run.closing || restarting.get(key) === run) return close();
    shutdown.close(BY_CALLER);
    await shutdown.closed;
    // Our own exit has the right code, and waits for the output.
    if (run.exits && shutdown.ending?.signal) await new Promise(() => {});
    if (shutdown.ending?.byCaller) await close();
  };
}

/** Holds the app while Vite restarts. A restart may fail, and leave the old server running. */
function spanRestarts(server: ViteDevServer, run: Run, key: string): void {
  const { restart } = server;
  server.restart = async (force): Promise<void> => {
    const before = server.httpServer;
    const release = run.session.app.hold('Vite’s restart');
    restarting.set(key, run);
    try {
      await restart(force);
    } finally {
      restarting.delete(key);
      // The edit may have taken this plugin out of the config.
      if (!run.mounted.has(server.httpServer ?? {})) run.session.shutdown.close(BY_CALLER);
      else if (server.httpServer !== before) run.session.tabs.expectPage('launched');
      release();
    }
  };
}

function begin(server: ViteServer, options: PluginOptions): Run {
  const { root, logLevel } = server.config;
  const exit = options.exit ?? true;
  const session = new Session(options, { name: basename(root), retryTime: RESTART_WAIT });
  const { shutdown } = session;
  void own(session, { reporter: new Reporter({ quiet: logLevel === 'silent' }), exits: exit });
  const access = forOwnUser(
    Boolean(options.allowHosts?.length) || viteExpectsProxy(server.config, !('restart' in server)),
  );
  const run = { session, access, mounted: new WeakSet(), closing: false, exits: exit };
  session.app.onShutdown(async function closeVite() {
    run.closing = true;
    if (!shutdown.ending?.byCaller) await server.close();
  });
  return run;
}
