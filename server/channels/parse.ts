// Nothing from the wire is trusted: what does not fit the protocol reads as `undefined`.

import { type ClientMessage, type FileInfo, type Hello, type Numbered, visitKey } from '../base/protocol.js';
import { type Frame, messagesIn } from '../base/wire.js';
import type { Visit } from '../presence/core/state.js';

const ID = /^[\w-]{1,64}$/;

export function parseHello(query: string): Hello | undefined {
  const params = new URLSearchParams(query);
  const [tab, page] = [params.get('tab'), params.get('page')];
  const [order, seq, event] = ['order', 'seq', 'event'].map((name) => Number(params.get(name)));
  if (!isId(tab) || !isId(page) || !isCount(order) || !isCount(seq) || !isCount(event)) return undefined;
  const [visible, loading] = [params.get('visible') !== 'false', params.get('loading') === 'true'];
  return { run: params.get('run') ?? '', tab, page, order, seq, event, visible, loading };
}

export function visitOf({ tab, page, order }: Hello): Visit {
  return { key: visitKey(page, order), tab, order };
}

export function parseFrame(frame: Frame): ClientMessage[] {
  return messagesIn(frame).flatMap((fields) => parseMessage(fields as Record<string, unknown>) ?? []);
}

function parseMessage(fields: Record<string, unknown>): ClientMessage | undefined {
  const { type, n, visible, loading, navigating, part, asleep, tab, url } = fields;
  const { at, late, doubtful, why, signal, seq, streams, unheard = [] } = fields;
  switch (type) {
    case 'visibility':
      if (typeof visible !== 'boolean') return undefined;
      return { type, visible, loading: loading === true, ...(isCount(seq) ? { seq } : {}) };
    case 'goodbye':
      if (typeof navigating !== 'boolean') return undefined;
      return {
        type,
        navigating,
        ...(isCount(at) ? { at } : {}),
        ...(doubtful === true ? { doubtful } : {}),
        ...(part === 'first' || part === 'last' ? { part } : {}),
        ...(asleep === 'yes' || asleep === 'if-memory-is-low' ? { asleep } : {}),
      };
    case 'call':
    case 'send':
    case 'quit':
    case 'finish':
      return isCount(n) ? parseCall(fields) : undefined;
    case 'abort':
      return isCount(n) && isCount(signal) ? { type, n, signal } : undefined;
    case 'unsent':
      return isCount(n) ? { type, n, why: typeof why === 'string' ? why : undefined } : undefined;
    case 'progress':
      return isCount(seq) && isListOf(streams, isPair) && isListOf(unheard, isCount)
        ? { type, seq, streams, unheard }
        : undefined;
    case 'expect':
      return isCount(n) ? { type, n } : undefined;
    case 'rename':
      return isId(tab) ? { type, tab } : undefined;
    case 'manifest':
      return typeof url === 'string' ? { type, url } : undefined;
    case 'leaving':
      return isCount(at) ? { type, at, late: late === true } : { type };
    case 'pong':
    case 'synced':
      return { type };
    default:
      return undefined;
  }
}

/** One that has a number must come to an end that its page hears of. So a malformed one fails, as its value cannot be read. */
function parseCall({
  type,
  n,
  name,
  value,
  files = [],
  signals = [],
  parting,
}: Record<string, unknown>): Numbered {
  const head = { type, n, name: typeof name === 'string' ? name : '', parting: parting === true };
  const isWhole = value && isListOf(files, isFileInfo) && isListOf(signals, isCount);
  return Object.assign(head, isWhole ? { value, files, signals } : { value: { text: '' } }) as Numbered;
}

function isFileInfo(value: unknown): value is FileInfo {
  const { size, type, name = '', lastModified = 0, webkitRelativePath = '' } = Object(value);
  return (
    isCount(size) &&
    [type, name, webkitRelativePath].every((text) => typeof text === 'string') &&
    Number.isFinite(lastModified)
  );
}

function isListOf<Item>(value: unknown, isItem: (item: unknown) => item is Item): value is Item[] {
  return Array.isArray(value) && value.every(isItem);
}

function isPair(value: unknown): value is [number, number] {
  return Array.isArray(value) && value.length === 2 && value.every(Number.isSafeInteger);
}

function isId(value: unknown): value is string {
  return typeof value === 'string' && ID.test(value);
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && Number(value) >= 0;
}
