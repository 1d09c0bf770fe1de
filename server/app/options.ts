// The options that every entry point takes: how they are checked, and their defaults.

import { validateHeaderName, validateHeaderValue } from 'node:http';
import { abortSignal, checkOptions, flag, invalid, milliseconds, type Rule, text } from '../base/check.js';
import { COMMAND_MARK } from '../base/environment.js';
import { attempt, messageOf } from '../base/errors.js';
import type { CommonOptions, Waits } from '../base/types.js';
import type { Rules } from '../presence/core/state.js';

/** Three rounds of less than 10 ms would be a busy loop that no browser could keep up with. */
export const SHORTEST_HEARTBEAT = 30;

export function isHostName(value: unknown): boolean {
  return typeof value === 'string' && /^([\w-]+(\.[\w-]+)*|\[[\da-f:]+\])(:\d{1,5})?$/i.test(value);
}

const [SMALLEST_WINDOW, LARGEST_WINDOW] = [100, 16_384];

export function isWindowSize(value: unknown): boolean {
  const { width, height, ...rest } = Object(value);
  const fits = (side: number): boolean =>
    Number.isInteger(side) && side >= SMALLEST_WINDOW && side <= LARGEST_WINDOW;
  return fits(width) && fits(height) && Object.keys(rest).length === 0;
}

function isWindowOptions(value: unknown): boolean {
  const { standalone = false, ...size } = Object(value);
  const isEmpty = Object.values(size).every((side) => side === undefined);
  return (
    Object.prototype.toString.call(value) === '[object Object]' &&
    typeof standalone === 'boolean' &&
    (isEmpty || isWindowSize(size))
  );
}

const COMMON_RULES: Record<keyof CommonOptions, Rule> = {
  name: text,
  open: flag,
  browser: text,
  window: [
    `true, false, { standalone: true }, or { width, height } in whole pixels from ${SMALLEST_WINDOW} to ${LARGEST_WINDOW}`,
    (value) => typeof value === 'boolean' || isWindowOptions(value),
  ],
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

/** Checks the options of an entry point. Returns a copy, which later changes to the caller's `input` do not reach. */
export function checked<Options extends CommonOptions>(
  caller: string,
  options: Options,
  own: Record<Exclude<keyof Options, keyof CommonOptions>, Rule>,
): Options {
  checkOptions(caller, options, { ...own, ...COMMON_RULES });
  return { ...options, input: snapshot(options.input) };
}

function snapshot(input: unknown): unknown {
  try {
    return input === undefined ? undefined : JSON.parse(JSON.stringify(input));
  } catch (error) {
    throw invalid(`The option "input" must be a JSON value: ${messageOf(error).split('\n')[0]}.`);
  }
}

/** Each describes one message's bytes, and would break every other. */
const PER_MESSAGE = /^(content-(length|encoding)|transfer-encoding|connection)$/i;

export function isHeader(name: string, value: unknown): boolean {
  const validate = (): boolean => {
    validateHeaderName(name);
    validateHeaderValue(name, value as string);
    return true;
  };
  return typeof value === 'string' && !PER_MESSAGE.test(name) && attempt(validate) === true;
}

export const headersRule: Rule = [
  'a plain object of header names and one-line strings, such as { "Cross-Origin-Opener-Policy": "same-origin" }, with none that frames a message',
  (headers) =>
    Object.prototype.toString.call(headers) === '[object Object]' &&
    Object.entries(headers as object).every(([name, values]) =>
      [values].flat().every((value) => isHeader(name, value)),
    ),
];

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

const LOST_WHEN_REMOTE = 60_000;
/** Firefox breaks its connections well before it says why, and later still on a busy machine. */
const LOST_IN_LIVE_BROWSER = 10_000;

export function rulesOf(given: CommonOptions, isRemote = false): Rules {
  const waits: Waits = { ...DEFAULT_WAITS };
  if (isRemote) waits.reconnectTimeout = LOST_WHEN_REMOTE;
  // The lasttab in front takes the tabs, and ends this one with them.
  if (process.env[COMMAND_MARK]) waits.connectTimeout = Infinity;
  for (const name of Object.keys(waits) as (keyof Waits)[]) waits[name] = given[name] ?? waits[name];
  const longer = Math.max(waits.reconnectTimeout, LOST_IN_LIVE_BROWSER);
  const lostInLiveBrowser = given.reconnectTimeout === undefined ? longer : undefined;
  return { ...waits, lostInLiveBrowser, keepAlive: given.keepAlive ?? false };
}
