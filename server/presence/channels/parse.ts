// Nothing from the wire is trusted: what does not fit the protocol reads as `undefined`.

import { type Call, type ClientMessage, type FileInfo, type Hello, visitKey } from '../../base/protocol.js';
import type { Visit } from '../core/state.js';

const ID = /^[\w-]{1,64}$/;

export function parseHello(query: string): Hello | undefined {
  const params = new URLSearchParams(query);
  const [tab, page] = [params.get('tab'), params.get('page')];
  const [order, seq] = [Number(params.get('order')), Number(params.get('seq'))];
  if (!isId(tab) || !isId(page) || !isCount(order) || !isCount(seq)) return undefined;
  const [visible, loading] = [params.get('visible') !== 'false', params.get('loading') === 'true'];
  return { run: params.get('run') ?? '', tab, page, order, seq, visible, loading };
}

export function visitOf({ tab, page, order }: Hello): Visit {
  return { key: visitKey(page, order), tab, order };
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** `binary` is what came just ahead of it on a WebSocket. */
export function parseMessage(text: string, binary?: Uint8Array): ClientMessage | undefined {
  const fields = (parseJson(text) ?? {}) as Record<string, unknown>;
  const { type, n, name, data, visible, loading, navigating, part, asleep, tab, url } = fields;
  const { at, late, doubtful, why, signal, seq, streams, unheard = [] } = fields;
  switch (type) {
    case 'message':
      return isCount(n) && typeof name === 'string' ? { type, n, name, data } : undefined;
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
      return parseCall(fields, binary);
    case 'abort':
      return isCount(n) && isCount(signal) ? { type, n, signal } : undefined;
    case 'unsent':
      return isCount(n) && typeof why === 'string' ? { type, n, why } : undefined;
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

function parseCall(
  { n, name, args, bytes, files = [], signals = [], parting }: Record<string, unknown>,
  binary?: Uint8Array,
): Call | undefined {
  const isValue = Array.isArray(args) && (args.length === 1 || isListOf(args[1], isCount));
  if (
    !isCount(n) ||
    typeof name !== 'string' ||
    !isValue ||
    !isListOf(files, isFileInfo) ||
    !isListOf(signals, isCount)
  )
    return undefined;
  const given = typeof bytes === 'string' ? Buffer.from(bytes, 'base64') : binary;
  return {
    type: 'call',
    n,
    name,
    args: args as Call['args'],
    bytes: given,
    files,
    signals,
    parting: parting === true,
  };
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
