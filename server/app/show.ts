// Opens the browser on a server of our own, and tells the user how else to get in.

import { isShutInContainer } from '../base/environment.js';
import { after } from '../base/time.js';
import type { ServerOptions } from '../base/types.js';
import type { Claim } from '../desktop/claim.js';
import { containerHint, exposureHint, forwardHints, sshHints } from '../desktop/hints.js';
import type { Opening } from '../desktop/open-browser.js';
import { nameOf } from '../http/listen.js';
import { type Auth, withToken } from '../http/token.js';
import { LAUNCH_MARK } from '../shared/protocol.js';
import type { Session } from './session.js';

/** A restarted server waits this long for its tab, before it opens another. */
const RESUME_WAIT = 3000;
/** With no tab after this long, a container is the likely cause. */
const CONTAINER_WAIT = 5000;

const STAYS_ON_ADDRESS =
  'The host “localhost” opens the app at 127.0.0.1, where the browser keeps its stored data. ' +
  'To open it by that name, with storage of its own, give --localhost (localhost in code).';

export interface ServerContext {
  options: ServerOptions;
  claimed: Claim;
  session: Session;
  auth: Auth | undefined;
}

export async function show(context: ServerContext, path = '/'): Promise<void> {
  const { claimed, session, auth } = context;
  const url = withToken(addressOf(claimed, path), auth?.token);
  explainOrigin(context);
  sayWhoGetsIn(context, url, await openFirstTab(context, path));
  session.begin(url);
  // A turn later, so that the caller can add its listeners and hooks.
  if (claimed.welcome) setImmediate(() => session.shutdown.close({ reason: 'already-running' }));
}

export async function openTab(
  { claimed, session, auth }: ServerContext,
  path: string,
  launchId?: string,
): Promise<Opening> {
  const { welcome } = claimed;
  if (welcome?.isShown) return 'begun';
  const id = launchId ?? welcome?.launchId;
  const address = addressOf(claimed, id ? `${path}${LAUNCH_MARK}${id}` : path);
  return session.opener.open(
    () => withToken(address, auth?.issueTicket(welcome?.ticket)),
    welcome !== undefined,
  );
}

function addressOf({ record: { host, port, localhost } }: Claim, path: string): string {
  return `http://${localhost ? 'localhost' : nameOf(host)}:${port}${path}`;
}

async function openFirstTab(context: ServerContext, path: string): Promise<Opening> {
  const { options, claimed, session } = context;
  const { shutdown, tabs, hub } = session;
  // After a restart the tab is already there, but a standalone window has gone with its run.
  const resumes = claimed.restarted && !Object(options.window).standalone;
  if (resumes)
    shutdown.onStop(after(RESUME_WAIT, () => hub.resumed || tabs.list().length || openTab(context, path)));
  return resumes || options.signal?.aborted ? 'unwanted' : openTab(context, claimed.route ?? path);
}

function explainOrigin({ options, claimed: { missed, record }, session }: ServerContext): void {
  if (options.host === 'localhost' && !record.localhost)
    session.events.notify({ code: 'origin', message: STAYS_ON_ADDRESS });
  if (!missed) return;
  const message = `Port ${missed} is taken, so this run is on ${record.port}. The browser keeps stored data per port: what the app saved there is back when ${missed} is free.`;
  session.events.notify({ code: 'port-taken', message });
}

function sayWhoGetsIn({ options, claimed, session }: ServerContext, url: string, opening: Opening): void {
  const { host, port, auth } = claimed.record;
  const { allowHosts = [] } = options;
  const localOnly = host === undefined && allowHosts.length === 0;
  const stranded = localOnly && opening === 'impossible';
  if (host) session.events.notify(exposureHint(host, port, auth));
  for (const hint of [...forwardHints(url, allowHosts), ...sshHints(port, stranded)])
    session.events.notify(hint);
  if (localOnly && opening !== 'begun' && isShutInContainer()) explainContainer(session, port, stranded);
}

function explainContainer({ events, shutdown, tabs }: Session, port: number, stranded: boolean): void {
  const explain = (): void => events.notify(containerHint(port));
  if (stranded) explain();
  // Whoever turned the browser off may have one of their own in here.
  else shutdown.onStop(after(CONTAINER_WAIT, () => tabs.hasBeenReached || explain()));
}
