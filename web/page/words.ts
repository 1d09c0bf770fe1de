import type { Connection, State, StopReason, Tab } from 'lasttab/client';

export const STATES: Record<State, string> = {
  connecting: 'Connecting',
  connected: 'Connected',
  reconnecting: 'Reconnecting',
  stopped: 'Stopped',
};

const TAB_STATES: Record<Tab['state'], string> = {
  connected: 'In the background',
  silent: 'Not answering',
  closed: 'Closed',
  lost: 'Reconnecting',
  away: 'On another page',
  asleep: 'Asleep',
};

export const REASONS: Record<StopReason, string> = {
  'tab-closed': 'Its last tab was closed.',
  'connection-lost': 'It lost the connection to its last tab.',
  'heartbeat-missed': 'The browser stopped answering its heartbeat.',
  'away-timeout': 'Its last tab was on another page for too long.',
  'asleep-timeout': 'Its last tab was asleep for too long.',
  'no-tab': 'No tab opened it in time.',
  quit: 'You chose Quit.',
  finished: 'The page gave its answer.',
  signal: 'It was interrupted, by Ctrl-C or another signal.',
  'command-exited': 'Its command ended.',
  'already-running': 'It was already running.',
  error: 'It ran into an error. The terminal says which.',
  unreachable: 'It can no longer be reached.',
  refused: 'The server has been started again since this tab was opened, or has too many tabs.',
};

export function tabState({ state, visible }: Tab): string {
  return state === 'connected' && visible ? 'In view' : TAB_STATES[state];
}

/** What closing this tab will do. */
export function outlook({ state, server, tabs, tabCount, held, id }: Connection): string {
  if (state !== 'connected' || tabCount === 0)
    return `${state === 'reconnecting' ? 'Reconnecting' : 'Connecting'} to the server…`;
  if (server?.keepAlive) return 'Close this tab, and the server keeps running until you quit.';
  const others = tabs.filter((tab) => tab.id !== id && tab.state !== 'closed');
  const count = tabCount > tabs.length ? tabCount - 1 : others.length;
  if (count === 0) return `Close this tab, and the server stops${held ? ' once its work is done' : ''}.`;
  const verb = others.some((tab) => tab.state === 'connected') ? 'stays' : 'waits';
  return `Close this tab, and the server ${verb} for ${count === 1 ? 'the other one' : `the other ${count}`}.`;
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  if (minutes >= 60) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}
