// `lasttab -- command` and `--target`: our server in front of somebody else's.
import { basename } from 'node:path';
import { LasttabError } from '../errors.js';
import { LOOPBACK } from '../http/listen.js';
import type { App } from '../lifecycle/app.js';
import type { Session } from '../lifecycle/session.js';
import { invalid } from '../options/check.js';
import type { ServerOptions } from '../options/types.js';
import { start } from '../start.js';
import type { Reporter } from '../terminal/reporter.js';
import { after, formatDuration } from '../time.js';
import { runCommand } from './child.js';
import { proxyTo } from './proxy.js';
import { freePort, portOf, reach, type Target, TargetSearch } from './target.js';

export interface Fronted {
  command: string[];
  target: URL | undefined;
}

export async function front(fronted: Fronted, options: ServerOptions, reporter: Reporter): Promise<App> {
  const { command, target: given } = fronted;
  if (given && portOf(given) === options.port)
    throw invalid('--port is the same as the port of --target. Give lasttab another.');
  let target = given && command.length === 0 ? await expectRunning(given) : undefined;
  const fallback = target
    ? { name: target.url.host, identity: `target:${target.url.origin}` }
    : { name: basename(process.cwd()), identity: `command:${JSON.stringify([process.cwd(), ...command])}` };

  const { show, serve, alreadyRunning } = await start(options, fallback);
  const session = await serve((server) => proxyTo(server, () => target));
  reporter.follow(session.app);
  if (!alreadyRunning) target ??= await runUntilListening(session, fronted, reporter);
  if (!session.ending)
    reporter.ready(session.settings.name, await show(target && target.url.pathname + target.url.search));
  return session.app;
}

async function expectRunning(url: URL): Promise<Target> {
  const target = await reach(url);
  if (target) return target;
  throw new LasttabError(
    'command-failed',
    `Nothing is listening at ${url.origin}. Start that server first, or give its command after "--".`,
  );
}

/** Resolves with nothing if the session ends first. */
async function runUntilListening(
  session: Session,
  { command, target }: Fronted,
  reporter: Reporter,
): Promise<Target | undefined> {
  const port = target ? portOf(target) : await freePort();
  if (session.ending) return undefined;
  const search = new TargetSearch(
    target ? [target] : [LOOPBACK, '[::1]'].map((host) => new URL(`http://${host}:${port}/`)),
  );
  const name = command.join(' ');
  let found: Target | undefined;

  const stop = runCommand(command, port, {
    output(chunk, from) {
      (from === 'stdout' ? reporter.stream : process.stderr).write(chunk);
      if (!found && !target) search.read(chunk, from);
    },
    exited(exitCode) {
      if (!session.close({ reason: 'command-exited', exitCode }) || found) return;
      reporter.error(
        `"${name}" ended with code ${exitCode} before it listened. It must start a server and keep running.`,
      );
    },
    failed: (error) => session.close({ reason: 'error', error }),
  });
  session.onRelease.push(stop);

  const { connectTimeout } = session.settings.rules;
  const bound = connectTimeout === Infinity ? '' : ` up to ${formatDuration(connectTimeout)}`;
  const cancelProgress = after(
    0,
    () => session.ending || reporter.progress(`Waiting${bound} for "${name}" to listen.`),
  );
  const cancelDeadline = after(connectTimeout, () => {
    const message = `"${name}" did not listen within ${formatDuration(connectTimeout)}. Have it use $PORT or {port}, or name its address with --target.`;
    session.close({ reason: 'error', error: new LasttabError('command-failed', message) });
  });
  found = await search.find(() => session.ending !== undefined);
  cancelProgress();
  cancelDeadline();
  return found;
}
