import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { waitFor } from '../support/process.js';
import { helloQuery, postLine, wireTab } from '../support/wire.js';

const MIB = 1024 * 1024;
const memoryOf = async (app) => (await app.fetch('/memory')).json();
const many = (length, make) => Promise.all(Array.from({ length }, make));

test('2,000 tabs are served, and the next is refused', async ({ run }) => {
  const app = await run.app();
  const tabs = [];
  while (tabs.length < 2000) tabs.push(...(await many(100, () => wireTab(app.url))));
  const extra = await wireTab(app.url);
  await extra.closed;
  expect(extra.all('full')).toHaveLength(1);
  await app.fetch('/broadcast?count=1');
  await waitFor(() => tabs.every((tab) => tab.all('event').length === 1));
  const roster = await waitFor(() => tabs[0].all('tabs').find(({ count }) => count === 2000));
  expect(roster.tabs).toHaveLength(50);
  await Promise.all(tabs.map((tab) => tab.leave()));
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('oversized and malformed input costs only its sender', async ({ run }) => {
  const app = await run.app();
  const [bystander, big, broken, odd] = await many(4, () => wireTab(app.url));
  big.socket.send('x'.repeat(MIB + 1));
  expect(await big.closed).toBe(1009);
  broken.socket._socket.write(Buffer.from([0xff, 0xff, 0xff, 0xff]));
  expect(await broken.closed).toBe(1002);
  for (const text of [Buffer.of(0xff), '', 'null', '{', '[]', '{"type":"send"}', '{"type":"__proto__"}'])
    odd.socket.send(text);
  odd.send({ type: 'send', n: 1, name: 'fine' });
  await app.event('message', { name: 'fine' });

  const statusOf = async (body) => (await postLine(app, body)).status;
  expect([await statusOf('x'.repeat(98 * MIB)), await statusOf('\0{')]).toEqual([413, 200]);
  await app.fetch('/broadcast?count=1');
  expect(await bystander.next('event')).toMatchObject({ seq: 1, name: 'count' });
});

test('a call that cannot be read fails, and the next one runs', async ({ run }) => {
  const tab = await wireTab((await run.app({ api: true })).url);
  tab.send({ type: 'call', n: 1, name: 'echo', data: [], files: [{ size: -1 }] });
  tab.send({ type: 'call', n: 2, name: 'echo', value: { text: '[[' } });
  tab.send({ type: 'call', n: 3, name: 'echo', data: [3] });
  expect([
    (await tab.next('reply')).value,
    tab.all('failure').map(({ id, error }) => [id, error.code]),
  ]).toEqual([
    3,
    [
      [1, 'invalid-value'],
      [2, 'invalid-value'],
    ],
  ]);
});

test('a message and an event have the limit of a call', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  const send = (size) => page.evaluate((length) => lasttab.send('keep', 'é'.repeat(length)), size / 2);
  await expect(send(16 * MIB)).rejects.toThrow('16 MiB');
  await send(15 * MIB);
  await app.event('kept', { size: 7.5 * MIB });
  await page.evaluate(
    () => void lasttab.on('count', ({ pad }) => (window.sizes = [...(window.sizes ?? []), pad.length])),
  );
  await app.fetch(`/broadcast?count=2&size=${15 * MIB}`);
  await expect.poll(() => page.evaluate('window.sizes')).toEqual([15 * MIB, 15 * MIB]);
  await app.fetch(`/broadcast?count=1&size=${16 * MIB}`);
  expect((await app.event('error')).message).toContain('over the limit of 16 MiB');
});

test('a flood of messages is taken whole, and other tabs carry on', async ({ run }) => {
  const app = await run.app();
  const [flood, calm] = await many(2, () => wireTab(app.url));
  for (let n = 1; n <= 60_000; n++) flood.send({ type: 'send', n, name: 'flood' });
  calm.send({ type: 'send', n: 1, name: 'calm' });
  expect((await calm.next('receipt')).n).toBe(1);
  await waitFor(() => flood.all('receipt').at(-1)?.n === 60_000);
  await Promise.all([flood.leave(), calm.leave()]);
  expect([await app.ended(), app.all('message').length]).toEqual([TAB_CLOSED, 60_001]);
});

test('slow readers share what is kept for them, and are told what they missed', async ({ run }) => {
  const app = await run.app();
  const [slow] = await many(3, () => wireTab(app.url, { confirm: false }));
  const stream = await app.fetch(`/__lasttab/events?${helloQuery()}`);
  const quick = await wireTab(app.url);
  const before = await memoryOf(app);
  for (let from = 0; from < 100; from += 10) {
    await app.fetch(`/broadcast?from=${from}&count=10&size=1000000`);
    await waitFor(() => quick.all('event').length === from + 10);
  }
  expect((await memoryOf(app)) - before).toBeLessThan(80 * MIB);
  await stream.body.cancel();

  await waitFor(() => {
    slow.send({ type: 'synced' });
    return slow.all('event').at(-1)?.seq === 100;
  });
  // The first was on its way already.
  expect(slow.all('missed')).toMatchObject([{ from: 1, seq: 33 }]);
  expect(slow.all('event').map(({ seq }) => seq)).toEqual([
    1,
    ...Array.from({ length: 67 }, (_, n) => 34 + n),
  ]);
});

test('a page that is behind by more than is kept hears how much it missed', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.evaluate(() => {
    window.seen = { missed: 0, got: 0 };
    lasttab.on('lasttab:missed', (count) => Object.assign(seen, { missed: seen.missed + count }));
    lasttab.on('count', () => seen.got++);
    // Synchronous, so that the page reads nothing until all have been sent.
    const request = new XMLHttpRequest();
    request.open('GET', '/broadcast?count=100&size=1000000', false);
    request.send();
  });
  await page.waitForFunction(() => seen.missed + seen.got === 100);
  // It gets the 67 that are kept, and those that the system's buffers took.
  expect(await page.evaluate(() => seen.missed)).toBeGreaterThan(10);
  await expectStays(app);
});

test('memory stays flat over 10,000 connects and disconnects', async ({ run }) => {
  const app = await run.app({ keepAlive: true, reconnectTimeout: 50, grace: 50 });
  const churn = async (count) => {
    for (let done = 0; done < count; done += 50) {
      await many(50, async (_, n) => {
        const tab = await wireTab(app.url);
        tab.send({ type: 'send', n: 1, name: 'hi' });
        await (n % 2 ? tab.leave() : tab.socket.terminate());
      });
    }
    await expect.poll(async () => (await app.fetch('/tabs')).json()).toEqual([]);
    return memoryOf(app);
  };
  const warm = await churn(3000);
  // A leak of 100 bytes for each connection would show.
  expect((await churn(10_000)) - warm).toBeLessThan(1_000_000);
});
