import { messageOf } from '../errors.js';
import type { Rules } from '../presence/state.js';
import { abortSignal, flag, invalid, milliseconds, type Rule, text } from './check.js';
import type { CommonOptions } from './types.js';

export const DEFAULT_WAITS = {
  grace: 0,
  reconnectTimeout: 2000,
  heartbeatTimeout: 30_000,
  awayTimeout: 300_000,
  asleepTimeout: 8 * 3_600_000,
  connectTimeout: 300_000,
  drainTimeout: 10_000,
} as const;

export type WaitName = keyof typeof DEFAULT_WAITS;

/** The environment variable that every descendant of a wrapped command inherits. */
export const COMMAND_MARK = 'LASTTAB_COMMAND';

const REMOTE_RECONNECT_TIMEOUT = 60_000;
/** Firefox breaks its connections well before it says why, and later still on a busy machine. */
const LOST_IN_LIVE_BROWSER = 10_000;
/** Three rounds of less than 10 ms would be a busy loop that no browser could keep up with. */
export const SHORTEST_HEARTBEAT = 30;

export function isHostName(value: unknown): boolean {
  return typeof value === 'string' && /^([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])(:\d{1,5})?$/i.test(value);
}

export const COMMON_RULES: Record<keyof CommonOptions, Rule> = {
  name: text,
  open: flag,
  browser: text,
  window: flag,
  allowHosts: [
    'an array of host names, such as ["app.example.com"]',
    (value) => Array.isArray(value) && value.every(isHostName),
  ],
  keepAlive: flag,
  signals: flag,
  signal: abortSignal,
  exit: flag,
  input: ['a JSON value', (value) => typeof value !== 'function' && typeof value !== 'symbol'],
  grace: milliseconds,
  reconnectTimeout: milliseconds,
  heartbeatTimeout: [
    `at least ${SHORTEST_HEARTBEAT} milliseconds, or Infinity`,
    (value) => typeof value === 'number' && value >= SHORTEST_HEARTBEAT,
  ],
  awayTimeout: milliseconds,
  asleepTimeout: milliseconds,
  connectTimeout: milliseconds,
  drainTimeout: milliseconds,
};

/** The options that every front door shares, with their defaults filled in. */
export interface Settings {
  name: string;
  rules: Rules;
  drainTimeout: number;
  allowHosts: readonly string[];
  signals: boolean;
  signal: AbortSignal | undefined;
  exit: boolean;
  input: unknown;
}

export function isOverSsh(): boolean {
  return Boolean(process.env.SSH_CONNECTION || process.env.SSH_CLIENT || process.env.SSH_TTY);
}

export function settle(options: CommonOptions, fallbackName: string): Settings {
  const allowHosts = (options.allowHosts ?? []).map((host) => host.toLowerCase());
  const waits: Record<WaitName, number> = { ...DEFAULT_WAITS };
  if (isOverSsh() || allowHosts.length > 0) waits.reconnectTimeout = REMOTE_RECONNECT_TIMEOUT;
  // The lasttab in front takes the tabs, and ends this one with them.
  if (process.env[COMMAND_MARK]) waits.connectTimeout = Infinity;
  for (const name of Object.keys(waits) as WaitName[]) waits[name] = options[name] ?? waits[name];
  const { drainTimeout, ...tabWaits } = waits;
  const lostInLiveBrowser =
    options.reconnectTimeout === undefined
      ? Math.max(waits.reconnectTimeout, LOST_IN_LIVE_BROWSER)
      : undefined;
  return {
    name: options.name ?? fallbackName,
    rules: { ...tabWaits, lostInLiveBrowser, keepAlive: options.keepAlive ?? false },
    drainTimeout,
    allowHosts,
    signals: options.signals ?? true,
    signal: options.signal,
    exit: options.exit ?? false,
    input: snapshot(options.input),
  };
}

function snapshot(input: unknown): unknown {
  try {
    return input === undefined ? undefined : JSON.parse(JSON.stringify(input));
  } catch (error) {
    throw invalid(`The option "input" must be a JSON value: ${messageOf(error).split('\n')[0]}.`);
  }
}
