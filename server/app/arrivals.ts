// A tab that has asked for a page is about to connect, or to go where it cannot. Either way the app waits for it.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { injectClient } from '../http/inject.js';
import { isOwnHost, redirectOf } from '../http/request.js';
import type { Session } from './session.js';

const SANDBOXED =
  'A page cannot connect, as the “sandbox” of its Content-Security-Policy takes its origin or its scripts away. ' +
  'It counts as a tab that is away. Add allow-scripts and allow-same-origin to that directive.';

export function watchForPage({ tabs, events }: Session, req: IncomingMessage, res: ServerResponse): void {
  const arrival = tabs.expectPage('requested');
  const site = req.headers['sec-fetch-site'];
  if (site !== 'same-origin') tabs.cameBack(site !== 'none');

  const answered = (): void => {
    arrival.answered(!res.headersSent || res.statusCode >= 300);
    const target = res.headersSent ? redirectOf(res) : null;
    if (!target) arrival.abandon();
    else if (isOwnHost(req, target)) arrival.reach('redirected');
    else if (/^https?:$/.test(target.protocol)) arrival.leaveSight(req);
    else arrival.abandon();
  };
  res.once('close', answered);
  injectClient(req, res, (outcome) => {
    res.off('close', answered);
    arrival.answered(false);
    if (outcome === 'injected') return arrival.reach('sent');
    events.notifyOnce({ code: 'refused', message: SANDBOXED });
    arrival.leaveSight(req);
  });
}
