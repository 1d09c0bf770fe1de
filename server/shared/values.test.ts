import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, encode, encodeRich, survey } from './values.js';

const MIB = 1024 * 1024;
const DEPTH = 100_000;
const nested = (core) => Array.from({ length: DEPTH }).reduce((inner) => [inner], core);
const arrive = (encoded) => decode(encoded, 'It');
const outcomeOf = (send) => {
  try {
    return { value: arrive(send()) };
  } catch {
    return 'refused';
  }
};

test('the quick way and the general way give the same value, or both refuse it', () => {
  const kinds = { withDate: true, withMap: true, withSet: true, withBigInt: true, withTypedArray: true };
  const odd = { withNullPrototype: true, withSparseArray: true, withBoxedValues: true, stringUnit: 'binary' };
  const key = fc.oneof(fc.string(), fc.constantFrom('__proto__', 'toJSON', '0', 'then'));
  const values = fc.oneof(fc.jsonValue(), fc.anything({ key }), fc.anything({ ...kinds, ...odd, key }));
  const seen = { plain: 0, rich: 0 };
  const property = fc.property(values, (value) => {
    const outcome = outcomeOf(() => encode(value, 'It'));
    expect(outcome).toStrictEqual(outcomeOf(() => encodeRich(value)));
    if (outcome !== 'refused') expect(outcome.value).toStrictEqual(value);
    seen[survey(value)]++;
  });
  fc.assert(property, { seed: 28, numRuns: 2000 });
  expect(Math.min(seen.plain, seen.rich)).toBeGreaterThan(300);
});

const row = { a: 1 };
test.each([
  ['a row that occurs twice', [row, row], ([one, other]) => one === other],
  ['an array with a hole', Object.assign([], { 1: 1 }), (array) => !(0 in array)],
  ['a hidden toJSON', Object.defineProperty({ a: 1 }, 'toJSON', { value: () => 2 }), ({ a }) => a === 1],
  [
    'an escape that is only text',
    [new Date(0), '\\u003C<\\\\u003C'],
    ([, text]) => text === '\\u003C<\\\\u003C',
  ],
  [
    'long text beside a Date',
    [new Date(0), new Map([['<\ud800"'.repeat(50), '\\u003C\n'.repeat(50)]])],
    ([, map]) => map.get('<\ud800"'.repeat(50)) === '\\u003C\n'.repeat(50),
  ],
  [
    'a key named __proto__, beside a Date',
    [new Date(0), JSON.parse('{"__proto__":{"a":1}}')],
    ([, object]) => JSON.stringify(object) === '{"__proto__":{"a":1}}' && object.a === undefined,
  ],
  ['a large array of NaN', new Float64Array(MIB).fill(Number.NaN), (array) => Number.isNaN(array[5])],
  ['an invalid date', new Date(Number.NaN), (date) => Number.isNaN(date.getTime())],
  ['empty buffers', [new Uint8Array(), new Uint8Array()], ([one, other]) => one.buffer !== other.buffer],
])('%s arrives whole', (_, value, isWhole) => {
  expect(isWhole(arrive(encode(value, 'It')))).toBe(true);
});

test.each([
  ['an array with a hole and a property', Object.assign([], { 1: 1, a: 1 })],
  ['an array with a key past its indices', Object.assign([], { 4294967295: 1 })],
  ['an array with a symbol', Object.assign([], { [Symbol()]: 1 })],
  ['an object with a symbol', { [Symbol()]: 1 }],
  ['a Map with a property', Object.assign(new Map(), { a: 1 })],
  ['a Date with a property', Object.assign(new Date(), { zone: 'UTC' })],
  ['a URL with a property', Object.assign(new URL('http://a.test'), { a: 1 })],
  ['a query with a property', Object.assign(new URLSearchParams(), { a: 1 })],
  ['a DataView with a property', Object.assign(new DataView(new ArrayBuffer(1)), { a: 1 })],
  ['a typed array with a property', Object.assign(new Float32Array(2), { a: 1 })],
  ['a large Buffer with a property', Object.assign(Buffer.alloc(MIB), { a: 1 })],
  ['a RegExp in use', Object.assign(/a/g, { lastIndex: 1 })],
  ['a resizable buffer', new ArrayBuffer(1, { maxByteLength: 2 })],
  ['a shared buffer', new SharedArrayBuffer(1)],
  ['an iterator', [].values()],
  ['a WeakMap', new WeakMap()],
  ['an Error', new Error()],
  ['a Blob', new Blob([])],
  ['Headers', new Headers()],
  ['a Date under nesting with no end in sight', nested(new Date())],
])('%s is refused', (_, value) => {
  expect(() => encode(value, 'It')).toThrow(expect.objectContaining({ code: 'invalid-value' }));
});

// The JSON of later Nodes needs no stack, and so takes any depth.
test('plain data under such nesting arrives whole, or is refused', () => {
  const outcome = () => {
    try {
      let [value, depth] = [arrive(encode(nested(7), 'It')), 0];
      for (; Array.isArray(value); depth++) [value] = value;
      return { depth, value };
    } catch ({ code }) {
      return { code };
    }
  };
  expect([{ depth: DEPTH, value: 7 }, { code: 'invalid-value' }]).toContainEqual(outcome());
});

test.each([
  ['<', '<'.repeat(15 * MIB)],
  ['control characters', '\0'.repeat(15 * MIB)],
  ['< beside a Date', [new Date(), '<'.repeat(3 * MIB)]],
  ['one text, a hundred times', Array(100).fill('x'.repeat(MIB))],
])('the limit is on what was sent, and not on its escapes or repeats: %s', (_, value) => {
  expect(JSON.stringify(arrive(encode(value, 'It'))) === JSON.stringify(value)).toBe(true);
});

test.each([
  ['another realm’s buffer', () => runInNewContext('new ArrayBuffer(17 * 2 ** 20)')],
  ['another realm’s Map', () => runInNewContext('new Map([[1, "x".repeat(17 * 2 ** 20)]])')],
  ['another realm’s Set', () => runInNewContext('new Set(["x".repeat(17 * 2 ** 20)])')],
  ['a URL', () => new URL(`data:,${'x'.repeat(17 * MIB)}`)],
  [
    'a buffer that understates its size',
    () => Object.defineProperty(new ArrayBuffer(17 * MIB), 'byteLength', { value: 1 }),
  ],
])('%s is held to the limit', (_, make) => {
  expect(() => encode(make(), 'It')).toThrow(expect.objectContaining({ code: 'too-large' }));
});

test('bytes are as they were at the moment of the call', () => {
  const bytes = Uint8Array.of(1);
  const encoded = encode(bytes, 'It');
  bytes[0] = 2;
  expect(arrive(encoded)).toEqual(Uint8Array.of(1));
});
