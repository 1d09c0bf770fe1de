import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseFrame, parseHello } from './parse.js';

fc.configureGlobal({ seed: 20_260_101, numRuns: 2000 });

const parseMessage = (text) => parseFrame({ text })[0];

const ID = /^[\w-]{1,64}$/;
const SHAPES = {
  send: ({ n }) => Number.isSafeInteger(n) && n >= 0,
  visibility: ({ visible }) => typeof visible === 'boolean',
  goodbye: ({ navigating }) => typeof navigating === 'boolean',
  rename: ({ tab }) => typeof tab === 'string' && ID.test(tab),
  pong: () => true,
  synced: () => true,
};

const value = fc.oneof(fc.boolean(), fc.integer(), fc.string(), fc.jsonValue({ maxDepth: 1 }));
const nearMiss = fc.record(
  {
    type: fc.constantFrom(...Object.keys(SHAPES), '__proto__', 'tick', 'release'),
    ...Object.fromEntries(
      ['n', 'name', 'data', 'visible', 'navigating', 'tab', 'key'].map((name) => [name, value]),
    ),
  },
  { requiredKeys: ['type'] },
);

test('a message is accepted exactly when it fits the protocol, and with no other field', () => {
  fc.assert(
    fc.property(nearMiss, (sent) => {
      const parsed = parseMessage(JSON.stringify(sent));
      expect(parsed !== undefined).toBe(Object.hasOwn(SHAPES, sent.type) && SHAPES[sent.type](sent));
      expect(parsed?.key).toBeUndefined();
    }),
  );
});

test('other text, and messages cut short, read as nothing', () => {
  const cut = fc
    .tuple(nearMiss, fc.integer({ min: 1, max: 40 }))
    .map(([sent, less]) => JSON.stringify(sent).slice(0, -less));
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: 'binary' }), fc.json(), cut), (text) => {
      expect(parseMessage(text)).toBeUndefined();
    }),
  );
  expect(parseMessage('['.repeat(500_000))).toBeUndefined();
});

test('a query gives a well-formed page or nothing', () => {
  const field = fc.oneof(fc.nat().map(String), fc.string(), fc.constantFrom('%', '1e400', '-1', '1.5'));
  fc.assert(
    fc.property(field, field, field, field, (tab, page, order, seq) => {
      const hello = parseHello(new URLSearchParams(`tab=${tab}&page=${page}&order=${order}&seq=${seq}`));
      if (!hello) return true;
      const counts = [hello.order, hello.seq].every((n) => Number.isSafeInteger(n) && n >= 0);
      return counts && ID.test(hello.tab) && ID.test(hello.page);
    }),
  );
  expect(parseHello(new URLSearchParams('tab=a&page=b&order=2&seq=7&visible=false'))).toEqual({
    run: '',
    tab: 'a',
    page: 'b',
    order: 2,
    seq: 7,
    event: 0,
    visible: false,
    loading: false,
    launched: false,
  });
});
