import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { waitFor } from '../support/process.js';
import { helloQuery, wireTab } from '../support/wire.js';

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
  for (const text of ['', 'null', '{', '[]', '{"type":"message"}', '{"type":"__proto__"}', Buffer.of(0xff)])
    odd.socket.send(text);
  odd.send({ type: 'message', n: 1, name: 'fine' });
  await app.event('message', { name: 'fine' });

  const post = (body) => app.fetch(`/__lasttab/messages?${helloQuery()}`, { method: 'POST', body });
  expect([(await post('x'.repeat(MIB + 1))).status, (await post('\0{')).status]).toEqual([413, 200]);
  await app.fetch('/broadcast?count=1');
  expect(await bystander.next('event')).toMatchObject({ seq: 1, name: 'count' });
});

test('the page and the app are each refused a message over 1 MiB', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await expect(page.evaluate((size) => lasttab.send('big', 'é'.repeat(size / 2)), MIB)).rejects.toThrow(
    '1 MiB',
  );
  await page.evaluate(() => lasttab.send('small'));
  await app.event('message', { name: 'small' });
  await app.fetch(`/broadcast?count=1&size=${MIB}`);
  expect((await app.event('error')).message).toContain('over the limit of 1 MiB');
});

test('a flood of messages is refused past the burst, and other tabs carry on', async ({ run }) => {
  const app = await run.app();
  const [flood, calm] = await many(2, () => wireTab(app.url));
  let n = 0;
  while (n < 60_000 && !flood.all('receipt').some(({ refused }) => refused)) {
    for (const end = n + 6000; n < end; ) flood.send({ type: 'message', n: ++n, name: 'flood' });
    await waitFor(() => flood.all('receipt').length === n);
  }
  const refusal = flood.all('receipt').find(({ refused }) => refused);
  expect(refusal.n).toBeGreaterThan(10_000);
  expect(refusal.refused).toContain('1000 messages a second');
  calm.send({ type: 'message', n: 1, name: 'calm' });
  expect(await calm.next('receipt')).toEqual({ type: 'receipt', n: 1 });
});

test('a slow reader is queued nothing, and is told what it missed', async ({ run }) => {
  const app = await run.app();
  const slow = await wireTab(app.url, { confirm: false });
  const stream = await app.fetch(`/__lasttab/events?${helloQuery()}`);
  const quick = await wireTab(app.url);
  const before = await memoryOf(app);
  for (let from = 0; from < 100; from += 10) {
    await app.fetch(`/broadcast?from=${from}&count=10&size=1000000`);
    await waitFor(() => quick.all('event').length === from + 10);
  }
  expect((await memoryOf(app)) - before).toBeLessThan(25 * MIB);
  await stream.body.cancel();

  await waitFor(() => {
    slow.send({ type: 'synced' });
    return slow.all('event').at(-1)?.seq === 100;
  });
  expect(slow.all('missed')).toEqual([{ type: 'missed', seq: 84 }]);
  expect(slow.all('event').map(({ seq }) => seq)).toEqual(Array.from({ length: 16 }, (_, n) => 85 + n));
});

test('a page that is behind by more than the replay buffer hears how much it missed', async ({
  run,
  context,
}) => {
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
  // It gets the 16 that are kept, and those that the system's buffers took.
  expect(await page.evaluate(() => seen.missed)).toBeGreaterThan(60);
  await expectStays(app);
});

test('memory stays flat over 10,000 connects and disconnects', async ({ run }) => {
  const app = await run.app({ keepAlive: true, reconnectTimeout: 50, grace: 50 });
  const churn = async (count) => {
    for (let done = 0; done < count; done += 50) {
      await many(50, async (_, n) => {
        const tab = await wireTab(app.url);
        tab.send({ type: 'message', n: 1, name: 'hi' });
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
