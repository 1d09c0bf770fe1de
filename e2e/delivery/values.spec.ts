// Generated values, both ways by every path.
import { uneval } from 'devalue';
import fc from 'fast-check';
import { CHANNELS, failureOf, test } from '../support/calls.js';
import { expect, openTab } from '../support/fixtures.js';
import { pageUrl } from '../support/pages.js';

const key = fc.string({ unit: 'binary', maxLength: 5 });
const RICH = {
  withDate: true,
  withMap: true,
  withSet: true,
  withBigInt: true,
  withTypedArray: true,
  withSparseArray: true,
};
const bytes = fc
  .constantFrom(0, 1023, 1024, 300_000)
  .map((length) => Uint8Array.from({ length }, (_, at) => at * 7));
const VALUES = fc.sample(
  fc.oneof(
    fc.anything({
      key,
      values: [fc.string({ unit: 'binary' }), fc.integer(), fc.boolean(), fc.constant(null)],
    }),
    fc.anything({ key, ...RICH, stringUnit: 'binary' }),
    fc.record(
      {
        text: fc.constantFrom('<é😀"\\\ud800'.repeat(30_000), '+', '='),
        bytes: fc.array(bytes, { maxLength: 2 }),
      },
      { noNullPrototype: true },
    ),
  ),
  { seed: 28, numRuns: 120 },
);

/** Runs in both places, and gives the same text only for the same value. */
function spell(value) {
  if (typeof value !== 'object' || value === null)
    return `${typeof value} ${Object.is(value, -0) ? '-0' : JSON.stringify(String(value))}`;
  if (ArrayBuffer.isView(value))
    return `${value.constructor.name} ${Array.from(value, (n) => (Object.is(n, -0) ? '-0' : n))}`;
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.entries(value).flat();
  return `${value.constructor.name} ${value.getTime?.() ?? value.length}(${parts.map(spell)})`;
}

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test(`generated values arrive as arguments, results and items, with ${channel} and a strict policy`, async ({
    app,
    context,
  }) => {
    await prepare(context);
    const tab = await openTab(context, `${pageUrl(app, '')}&content-security-policy=default-src 'none'`);
    const [results, items] = await tab.evaluate(`(async () => {
      ${spell}
      const values = [${VALUES.map((value) => uneval(value))}];
      const results = await Promise.all(values.map((value) => lasttab.api.echo(value)));
      return [results.map(spell), (await Array.fromAsync(lasttab.api.each(values))).map(spell)];
    })()`);
    expect(VALUES.filter((value, at) => results[at] !== spell(value) || items[at] !== spell(value))).toEqual(
      [],
    );
  });

  test(`bytes are saved from pagehide, with ${channel}`, async ({ app, context }) => {
    await prepare(context);
    const tab = await openTab(context, app.url);
    await tab.evaluate(() => addEventListener('pagehide', () => lasttab.api.keep(new Uint8Array(40_000))));
    await tab.close();
    expect([(await app.ended()).code, app.all('kept')]).toMatchObject([0, [{ size: 40_000 }]]);
  });
}

test('each kind of value that the browser has arrives whole, or is refused', async ({ tab }) => {
  const outcomes = await tab.evaluate(async () => {
    // Not literals, which this file's own Node may be unable to read.
    const regExp = (...args) => new RegExp(...args);
    const samples = {
      float16: new Float16Array([1.5]),
      plainDate: Temporal.PlainDate.from('2026-01-02'),
      zoned: Temporal.ZonedDateTime.from('2026-01-02T03:04[Europe/Berlin]'),
      modifiers: regExp('(?i:a)b'),
      sets: regExp('[[a-z]--b]', 'v'),
      url: new URL('https://example.test/ä?b#c'),
      boxed: Object(1n),
    };
    const never = [
      new DOMRect(),
      new ImageData(1, 1),
      new DOMException(),
      new FormData(),
      new Intl.Locale('de'),
      new WeakRef({}),
      document.body,
      JSON.rawJSON('1'),
      Math,
    ];
    const outcome = (value) =>
      lasttab.api.echo(value).then(
        (back) =>
          back.constructor === value.constructor && String(back) === String(value) ? 'whole' : 'changed',
        ({ code }) => code,
      );
    return Promise.all([Promise.all(Object.values(samples).map(outcome)), Promise.all(never.map(outcome))]);
  });
  expect(outcomes[0].filter((one) => one !== 'whole' && one !== 'invalid-value')).toEqual([]);
  expect(new Set(outcomes[1])).toEqual(new Set(['invalid-value']));
});

test('a million rows fail as too large, in a heap that could not encode them', async ({ run, context }) => {
  const app = await run.app({ api: true }, { env: { NODE_OPTIONS: '--max-old-space-size=256' } });
  const tab = await openTab(context, app.url);
  expect((await failureOf(tab, 'lasttab.api.rows(1e6)')).code).toBe('too-large');
  expect(await tab.evaluate(async () => (await lasttab.api.echo('<a>1</a>'.repeat(1e6))).length)).toBe(8e6);
});

test('what the page sends for its streams grows with their number, and no faster', async ({ tab }) => {
  const [few, many] = await tab.evaluate(async () => {
    let sent = 0;
    const { send } = WebSocket.prototype;
    WebSocket.prototype.send = function (text) {
      sent += text.length;
      send.call(this, text);
    };
    const cost = async (length) => {
      sent = 0;
      await Promise.all(Array.from({ length }, () => Array.fromAsync(lasttab.api.each(Array(40).fill(1)))));
      return sent;
    };
    return [await cost(20), await cost(200)];
  });
  expect(many / few).toBeLessThan(15);
});
