// An async generator among the app's functions is a stream.
import { failureOf, MIB, test } from '../support/calls.js';
import { connected, expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { sleep } from '../support/process.js';

for (const [size, most] of [
  [0, 17],
  [MIB, 3],
]) {
  test(`a stream of items of ${size} bytes waits for its reader, and ends when that stops`, async ({
    app,
    tab,
  }) => {
    await tab.evaluate(async (length) => {
      window.items = lasttab.api.count(Infinity, length)[Symbol.asyncIterator]();
      await items.next();
    }, size);
    await sleep(700);
    expect(app.all('made').length).toBeLessThanOrEqual(most);
    expect(app.all('made').at(-1).tab).toBe(await tab.evaluate(() => lasttab.id));
    await tab.evaluate(() => items.return());
    await app.event('released');
    await expectStays(app);
  });
}

test('a stream ends with its page, and its clean-up comes before the hooks', async ({ app, tab }) => {
  const begin = () =>
    tab.evaluate(() =>
      Promise.all(['count', 'stuck'].map((name) => lasttab.api[name]()[Symbol.asyncIterator]().next())),
    );
  await begin();
  await tab.reload();
  await app.event('released');
  await connected(tab);
  await begin();
  await tab.close();
  expect([
    await app.ended(),
    app.events.map(({ event }) => event).filter((name) => /released|hook/.test(name)),
  ]).toEqual([TAB_CLOSED, ['released', 'released', 'hook']]);
});

test('a stream gives its items before its error, and a plain result is no stream', async ({ tab }) => {
  const read = (name) =>
    `(async () => { for await (const item of lasttab.api.${name}()) window.last = item })()`;
  expect([await failureOf(tab, read('broken')), await tab.evaluate('last')]).toMatchObject([
    { name: 'TypeError', message: 'Broken' },
    1,
  ]);
  expect((await failureOf(tab, read('echo'))).message).toContain('Use await');
});
