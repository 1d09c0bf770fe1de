// `lasttab -- command` and `--target`: our server in front of somebody else's.
import { basename } from 'node:path';
import { host } from '../app/host.js';
import { rulesOf } from '../app/options/waits.js';
import type { Reporter } from '../app/terminal/reporter.js';
import type { App } from '../base/app.js';
import { invalid } from '../base/check.js';
import { isWrapped } from '../base/command-mark.js';
import { LasttabError } from '../base/errors.js';
import type { ServerOptions } from '../base/options.js';
import { after, formatDuration } from '../base/time.js';
import { LOOPBACK } from '../http/listen.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { runCommand } from './command/child.js';
import { proxyTo } from './proxy/proxy.js';
import { freePort, portOf, reach, type Target, TargetSearch } from './proxy/target.js';

export interface Fronted {
  command: string[];
  target: URL | undefined;
}

export async function wrap(fronted: Fronted, options: ServerOptions, reporter: Reporter): Promise<App> {
  const { command, target: given } = fronted;
  if (given && portOf(given) === options.port)
    throw invalid('--port is the same as the port of --target. Give lasttab another.');
  let target = given && command.length === 0 ? await expectRunning(given) : undefined;
  const fallback = target
    ? { name: target.url.host, identity: `target:${target.url.origin}` }
    : { name: basename(process.cwd()), identity: `command:${JSON.stringify([process.cwd(), ...command])}` };

  const { session, server, show } = await host(options, fallback);
  const { app, shutdown } = session;
  reporter.follow(app);
  if (server) {
    proxyTo(server, { target: () => target, pageHasJustLeft: () => session.tabs.pageHasJustLeft });
    const { connectTimeout } = rulesOf(options, { wrapped: isWrapped() });
    target ??= await runUntilListening(fronted, connectTimeout, shutdown, reporter);
  }
  if (shutdown.ending) return app;
  await show(target && target.url.pathname + target.url.search);
  reporter.ready(session.name, app.url);
  return app;
}

async function expectRunning(url: URL): Promise<Target> {
  const target = await reach(url);
  if (target) return target;
  throw new LasttabError(
    'command-failed',
    `Nothing is listening at ${url.origin}. Start that server first, or give its command after "--".`,
  );
}

/** Resolves with nothing if shutdown begins first. */
async function runUntilListening(
  { command, target }: Fronted,
  connectTimeout: number,
  shutdown: Shutdown,
  reporter: Reporter,
): Promise<Target | undefined> {
  const port = target ? portOf(target) : await freePort();
  if (shutdown.ending) return undefined;
  const search = new TargetSearch(
    target ? [target] : [LOOPBACK, '[::1]'].map((host) => new URL(`http://${host}:${port}/`)),
  );
  const name = command.join(' ');
  let found: Target | undefined;

  runCommand(command, port, shutdown, {
    output(chunk, from) {
      (from === 'stdout' ? reporter.stream : process.stderr).write(chunk);
      if (!found && !target) search.read(chunk, from);
    },
    exited(exitCode) {
      if (!shutdown.close({ reason: 'command-exited', exitCode }) || found) return;
      reporter.error(
        `"${name}" ended with code ${exitCode} before it listened. It must start a server and keep running.`,
      );
    },
    failed: (error) => shutdown.close({ reason: 'error', error }),
  });

  const bound = connectTimeout === Infinity ? '' : ` up to ${formatDuration(connectTimeout)}`;
  const cancelProgress = after(
    0,
    () => shutdown.ending || reporter.progress(`Waiting${bound} for "${name}" to listen.`),
  );
  const cancelDeadline = after(connectTimeout, () => {
    const message = `"${name}" did not listen within ${formatDuration(connectTimeout)}. Have it use $PORT or {port}, or name its address with --target.`;
    shutdown.close({ reason: 'error', error: new LasttabError('command-failed', message) });
  });
  found = await search.find(() => shutdown.ending !== undefined);
  cancelProgress();
  cancelDeadline();
  return found;
}
