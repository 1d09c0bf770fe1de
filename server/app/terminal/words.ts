import type { Waiting } from '../../base/app.js';
import type { CloseReason } from '../../base/protocol.js';
import { formatDuration } from '../../base/time.js';

export const LAST_LINE: Record<CloseReason, string> = {
  'tab-closed': 'Stopped: the last tab was closed.',
  'connection-lost': 'Stopped: the connection to the last tab was lost.',
  'heartbeat-missed': 'Stopped: the browser no longer answered.',
  'away-timeout': 'Stopped: the tab left the app and did not come back.',
  'asleep-timeout': 'Stopped: the browser put the tab to sleep, and it did not wake.',
  'no-tab': 'Stopped: no tab opened the app in time. Start it again and open the address.',
  quit: 'Stopped: the app was quit.',
  finished: 'Stopped: the page answered.',
  signal: 'Stopped: interrupted by a signal.',
  'command-exited': 'Stopped: the command ended.',
  'already-running': 'It was already running, so nothing new was started.',
  error: 'Stopped after an error.',
};

export function waitingLine({ for: kind, ms, names = [] }: Waiting): string {
  const list = [...new Set(names)].join(', ');
  const what: Record<Waiting['for'], string> = {
    'first-tab': 'a tab to open',
    closed: 'the closed tab to finish, or be reopened',
    lost: 'the tab to reconnect',
    silent: 'the browser to answer',
    away: 'the tab to come back from another page',
    asleep: 'the sleeping tab to wake',
    hold: `${list} to finish`,
    requests: `${list} to finish`,
    hook: `the shutdown hook ${list}`,
    command: `${list} to stop`,
  };
  const closing = kind === 'requests' || kind === 'hook' || kind === 'command';
  const bound = ms === Infinity ? '' : ` up to ${formatDuration(ms)}`;
  // Closing a tab in either state leaves no trace.
  const unseen = kind === 'away' || kind === 'asleep';
  const stop = unseen ? 'If you have closed it, press Ctrl-C to stop now.' : 'Ctrl-C stops now.';
  return `Waiting${bound} for ${what[kind]}. ${closing ? 'A second Ctrl-C forces the exit.' : stop}`;
}
