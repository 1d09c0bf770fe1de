// Nothing from the wire is trusted: what does not fit the protocol is left out.

import type { Visit } from '../presence/core/state.js';
import { type ClientMessage, type Hello, visitKey } from '../shared/protocol.js';
import { type Frame, messagesIn } from '../shared/wire.js';

type Check = (value: unknown) => boolean;
type Fields = Record<string, unknown>;

const text: Check = (value) => typeof value === 'string';
const flag: Check = (value) => typeof value === 'boolean';
const count: Check = (value) => Number.isSafeInteger(value) && Number(value) >= 0;
const id: Check = (value) => text(value) && /^[\w-]{1,64}$/.test(`${value}`);
const pair: Check = (value) =>
  Array.isArray(value) && value.length === 2 && value.every(Number.isSafeInteger);
const maybe =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const maybeOneOf = (...words: unknown[]): Check => maybe((value) => words.includes(value));

const FILE = {
  size: count,
  type: text,
  name: maybe(text),
  lastModified: maybe(Number.isFinite),
  webkitRelativePath: maybe(text),
};
const file: Check = (value) => pick(Object(value), FILE, {}) !== undefined;
const CALL = {
  n: count,
  name: text,
  value: Boolean,
  files: maybe(listOf(file)),
  signals: maybe(listOf(count)),
  parting: maybe(flag),
};

const SHAPES: Record<ClientMessage['type'], Record<string, Check>> = {
  call: CALL,
  send: CALL,
  quit: CALL,
  finish: CALL,
  abort: { n: count, signal: count },
  unsent: { n: count, why: maybe(text) },
  expect: { n: count },
  progress: { seq: count, streams: listOf(pair), unheard: maybe(listOf(count)) },
  visibility: { visible: flag, loading: maybe(flag), seq: maybe(count) },
  leaving: { at: maybe(Number.isFinite), late: maybe(flag) },
  goodbye: {
    navigating: flag,
    at: maybe(Number.isFinite),
    doubtful: maybe(flag),
    part: maybeOneOf('first', 'last'),
    asleep: maybeOneOf('yes', 'if-memory-is-low'),
  },
  rename: { tab: id },
  manifest: { url: text },
  stays: {},
  pong: {},
  synced: {},
};

export function parseFrame(frame: Frame): ClientMessage[] {
  const messages = (messagesIn(frame) as Fields[]).map((fields) => {
    const { type, n, name } = fields;
    const shape = text(type) && Object.hasOwn(SHAPES, `${type}`) && SHAPES[type as ClientMessage['type']];
    // A call that has a number must come to an end that its page hears of. This one fails, as its value cannot be read.
    const failing =
      shape === CALL && count(n) ? { type, n, name: text(name) ? name : '', value: { text: '' } } : undefined;
    return (shape && pick(fields, shape, { type })) || failing;
  });
  return messages.filter(Boolean) as ClientMessage[];
}

/** Copies the fields of a shape, and no others, unless one of them does not fit. */
function pick(fields: Fields, shape: Record<string, Check>, into: Fields): Fields | undefined {
  for (const name in shape) {
    if (!shape[name]?.(fields[name])) return undefined;
    if (fields[name] !== undefined) into[name] = fields[name];
  }
  return into;
}

export function parseHello(params: URLSearchParams): Hello | undefined {
  const [run, tab, page] = ['run', 'tab', 'page'].map((name) => params.get(name) ?? '');
  const [order, seq, event] = ['order', 'seq', 'event'].map((name) => Number(params.get(name)));
  if (![tab, page].every(id) || ![order, seq, event].every(count)) return undefined;
  const [visible, loading] = [params.get('visible') !== 'false', params.get('loading') === 'true'];
  const launched = params.get('launched') === 'true';
  return { run, tab, page, order, seq, event, visible, loading, launched } as Hello;
}

export function visitOf({ tab, page, order }: Hello): Visit {
  return { key: visitKey(page, order), tab, order };
}
