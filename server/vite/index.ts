import type { Server } from 'node:http';
import { basename } from 'node:path';
import type { Plugin, PreviewServer, ViteDevServer } from 'vite';
import { openBrowser } from '../desktop/browser.js';
import { mount } from '../lifecycle/mount.js';
import { Session } from '../lifecycle/session.js';
import { checkOptions } from '../options/check.js';
import { COMMON_RULES, settle } from '../options/settings.js';
import type { CommonOptions } from '../options/types.js';
import { Reporter } from '../terminal/reporter.js';

/** As for `attach`, except that `open` and `exit` default to `true`. */
export type PluginOptions = CommonOptions;

/** How long a page looks for a server that is restarting. */
const RESTART_PATIENCE = 60_000;

/** Outlives Vite's restarts, each of which makes a new plugin and a new server. */
interface Run {
  session: Session;
  server: ViteDevServer | PreviewServer;
  /** Ends the hold that spans a restart. */
  release?: () => void;
}

// A config file may bundle this module, and is loaded afresh at each restart.
const RUNS = Symbol.for('lasttab.vite.runs');
const shared = globalThis as { [RUNS]?: Map<string, Run> };

/** Makes `vite` and `vite preview` open the browser, and exit when the last tab closes. */
export function lasttab(options: PluginOptions = {}): Plugin {
  checkOptions('lasttab', options, COMMON_RULES);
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

function follow(server: Run['server'], options: PluginOptions, path: string): void {
  // In middleware mode the server is somebody else's, who can call `attach`.
  if (!server.httpServer) return;
  const httpServer = server.httpServer as Server;
  const run = runFor(server, options);
  const { session } = run;
  mount(session, httpServer, { guard: 'ours', drain: 'all' });

  httpServer.once('listening', () => {
    // Vite works out its URLs just after this event.
    setImmediate(() => {
      const { local = [], network = [] } = server.resolvedUrls ?? {};
      const base = local[0] ?? network[0];
      const url = base ? new URL(path, base).href : session.url;
      if (url !== session.url && !session.ending) void openBrowser(url, options, session.notify);
      session.url = url;
      if (run.release) session.expectPage('launched');
      run.release?.();
      run.release = undefined;
      session.start();
    });
  });
  httpServer.once('close', () => {
    // On a restart, the next server has already taken this one's place.
    if (run.server.httpServer === httpServer && !run.release)
      session.close({ reason: 'quit', byOwner: true });
  });
}

function runFor(server: Run['server'], options: PluginOptions): Run {
  shared[RUNS] ??= new Map();
  const runs = shared[RUNS];
  const { root, configFile } = server.config;
  const key = JSON.stringify([root, configFile, 'restart' in server]);
  const previous = runs.get(key);
  if (previous) {
    previous.server = server;
    previous.release ??= previous.session.app.hold('Vite’s restart');
    return previous;
  }

  const session = new Session(settle({ ...options, exit: options.exit ?? true }, basename(root)), {
    patience: RESTART_PATIENCE,
  });
  const run: Run = { session, server };
  const reporter = new Reporter({ quiet: server.config.logLevel === 'silent' });
  reporter.follow(session.app);
  void session.app.closed.then((closed) => session.ending?.byOwner || reporter.closed(closed));
  runs.set(key, run);
  session.onStop.push(() => runs.delete(key));
  session.app.onShutdown(async function closeVite() {
    if (!session.ending?.byOwner) await run.server.close();
  });
  return run;
}
