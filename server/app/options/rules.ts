import { abortSignal, checkOptions, flag, invalid, milliseconds, type Rule, text } from '../../base/check.js';
import { messageOf } from '../../base/errors.js';
import type { CommonOptions } from '../../base/options.js';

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
