// `lasttab -- command` and `--target`: our server in front of somebody else's.
import { basename } from 'node:path';
import { host } from '../app/host.js';
import type { Reporter } from '../app/reporter.js';
import type { Session } from '../app/session.js';
import { invalid } from '../base/check.js';
import { LasttabError } from '../base/errors.js';
import type { ServerOptions } from '../base/types.js';
import { proxyTo } from './proxy/proxy.js';
import { pathOf, portOf, reach, type Target } from './proxy/target.js';
import { Wrapped, type Wrapping } from './wrapped.js';

/** `adopt` gets the session before the command starts, which may take long or fail. */
export async function wrap(
  wrapping: Wrapping,
  options: ServerOptions,
  reporter: Reporter,
  adopt: (session: Session) => void,
): Promise<void> {
  const { command, target: given } = wrapping;
  if (given && portOf(given) === options.port)
    throw invalid('--port is the same as the port of --target. Give lasttab another.');
  const running = given && command.length === 0 ? await expectRunning(given) : undefined;
  const fallback = running
    ? { name: running.url.host, identity: `target:${running.url.origin}` }
    : { name: basename(process.cwd()), identity: `command:${JSON.stringify([process.cwd(), ...command])}` };

  const appServer = await host(options, fallback);
  const { session, server } = appServer;
  adopt(session);
  const wrapped = server && !running ? new Wrapped(wrapping, options, appServer, reporter) : undefined;
  if (server) {
    proxyTo(server, session, {
      target: () => running ?? wrapped?.target,
      refused: () => wrapped?.doubtTarget(),
      failed: (message) => reporter.error(message),
    });
  }
  const target = running ?? (await wrapped?.start());
  if (session.shutdown.ending) return;
  await appServer.show(target && pathOf(target.url));
  reporter.ready(session.name, session.app.url);
  if (target) reporter.progress(originLine(new URL(session.app.url), target.url));
}

async function expectRunning(url: URL): Promise<Target> {
  const target = await reach(url);
  if (target) return target;
  throw new LasttabError(
    'command-failed',
    `Nothing is listening at ${url.origin}. Start that server first, or give its command after "--".`,
  );
}

function originLine(ours: URL, theirs: URL): string {
  return `Only tabs on ${ours.host} are counted. That is the page’s origin, so an API that allows only ${theirs.host} must allow it too.`;
}
