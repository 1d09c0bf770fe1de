// Calls from the page to the app's functions.
import { launch } from 'lasttab';
import { CHANNELS, failureOf, MIB, tabBehindForward, test } from '../support/calls.js';
import { expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { SITE } from '../support/process.js';
import { wireTab } from '../support/wire.js';

test('values arrive as they were sent', async ({ tab }) => {
  const same = await tab.evaluate(async () => {
    const loop = { text: '\ud800"\\<\u2028😀' };
    loop.self = loop;
    const view = new Uint16Array([1, 2, 3, 4]).subarray(1, 3);
    const [back, odd, date, map, part] = await lasttab.api.echo([
      loop,
      [undefined, -0, Number.NaN, 2n ** 70n],
      new Date(5),
      new Map([[1, new Set('a')]]),
      view,
    ]);
    const buffer = await lasttab.api.buffer();
    return [
      back.self === back && back.text === loop.text,
      [undefined, -0, Number.NaN, 2n ** 70n].every((value, at) => Object.is(value, odd[at])),
      date.getTime() === 5 && map.get(1).has('a'),
      part instanceof Uint16Array && `${part} ${part.buffer.byteLength}` === '2,3 4',
      buffer instanceof Uint8Array && `${buffer} ${buffer.buffer.byteLength}` === '97,98,99 3',
    ];
  });
  expect(same).toEqual([true, true, true, true, true]);
});

test('what would arrive changed is refused, in both directions', async ({ tab }) => {
  const sent = [
    '{ on() {} }',
    'new (class Row {})()',
    'new (class Rows extends Map {})()',
    'new Headers()',
    'Symbol()',
    'Object.assign([], { a: 1 })',
  ];
  const calls = [
    ...sent.map((value) => `echo(${value})`),
    ...['class', 'subclass', 'function', 'promise'].map((kind) => `awkward('${kind}')`),
  ];
  for (const call of calls)
    expect(await failureOf(tab, `lasttab.api.${call}`), call).toMatchObject({
      name: 'TypeError',
      code: 'invalid-value',
    });
  expect((await failureOf(tab, `lasttab.api.awkward('function')`)).message).toMatch(
    /^The result of awkward\(\) .* at \.on\./,
  );
});

test('nearly 16 MiB travels each way, and more is an error that leaves the connection up @slow', async ({
  app,
  tab,
}) => {
  const size = 16 * MIB - 100;
  expect(
    await tab.evaluate(
      async (length) => (await lasttab.api.echo(new Uint8Array(length).fill(9))).at(length - 1),
      size,
    ),
  ).toBe(9);
  expect(
    await tab.evaluate(async (length) => (await lasttab.api.echo('é'.repeat(length / 2))).length, size),
  ).toBe(size / 2);
  for (const call of [
    `echo(new Uint8Array(${16 * MIB + 1}))`,
    `echo('é'.repeat(${8 * MIB}))`,
    `bytes(${16 * MIB + 1})`,
    `awkward('huge')`,
  ])
    expect(await failureOf(tab, `lasttab.api.${call}`), call).toMatchObject({
      code: 'too-large',
      message: expect.stringContaining('16 MiB'),
    });
  expect([await tab.evaluate(() => lasttab.api.echo(1)), app.all('tabs').length]).toEqual([1, 1]);
});

test('an error keeps its name, message and code, and only the app’s functions can be called', async ({
  tab,
}) => {
  expect(await failureOf(tab, 'lasttab.api.fail()')).toEqual({
    isError: true,
    name: 'RangeError',
    message: 'No such row',
    code: 'ENOROW',
  });
  expect((await failureOf(tab, 'lasttab.api.ecoh()')).message).toBe(
    'The app’s api has no function "ecoh". Did you mean "echo"?',
  );
  for (const name of ['constructor', 'toString', '__proto__', 'hasOwnProperty'])
    expect((await failureOf(tab, `lasttab.api['${name}']()`)).code).toBe('unknown-function');
  expect(await tab.evaluate(async () => (await lasttab.api) === lasttab.api)).toBe(true);
});

test('an app with no api says so, and a wrong api is refused at launch', async ({ run, context }) => {
  const tab = await openTab(context, (await run.app()).url);
  expect((await failureOf(tab, 'lasttab.api.add()')).message).toContain('launch() was given no "api"');
  for (const api of [
    new Map(),
    { rows: [] },
    { rows: { limit: 5 } },
    { rows: Promise.resolve() },
    { toJSON() {} },
  ])
    await expect(launch({ root: SITE, open: false, api })).rejects.toMatchObject({ code: 'invalid-option' });
});

test('a call needs the token', async ({ app }) => {
  await expect(wireTab(`${app.origin}/`)).rejects.toThrow('401');
});

test('a slow call holds up no other, and many are not limited @slow', async ({ tab }) => {
  const order = await tab.evaluate(async () => {
    const done = [];
    lasttab.api.keep('', 60_000).then(() => done.push('slow'));
    const all = await Promise.all(Array.from({ length: 15_000 }, (_, n) => lasttab.api.echo(n)));
    return [done, all.every((value, n) => value === n)];
  });
  expect(order).toEqual([[], true]);
});

test('a function knows its tab, and a reply and a send reach only that one', async ({
  app,
  tab,
  context,
}) => {
  const [other, listener] = [await openTab(context, app.url), await wireTab(app.url)];
  for (const page of [tab, other]) {
    await page.evaluate(() => {
      window.heard = [];
      for (const name of ['private', 'public']) lasttab.on(name, (data) => heard.push(data ?? name));
    });
  }
  const id = await tab.evaluate(() => lasttab.id);
  expect(await tab.evaluate(async () => [await lasttab.api.who(), ...heard])).toEqual([id, id, 'public']);
  await expect.poll(() => other.evaluate('heard')).toEqual(['public']);
  expect([listener.all('reply'), (await listener.next('event')).name]).toEqual([[], 'public']);
});

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test(`across a broken connection, with ${channel}, a call runs once and is answered`, async ({
    app,
    context,
    serve,
  }) => {
    await prepare(context);
    const { tab, forward } = await tabBehindForward({ context, serve }, app);
    await tab.evaluate(async () => {
      window.before = lasttab.api.keep('a', 300);
      window.items = (await lasttab.api.count(40))[Symbol.asyncIterator]();
      await items.next();
    });
    await app.event('begun');
    forward.down = true;
    forward.cut();
    await tab.evaluate(() => void Object.assign(window, { during: lasttab.api.keep('bb', 0) }));
    await app.event('kept');
    forward.down = false;
    const got = await tab.evaluate(async () => [await before, await during, await Array.fromAsync(items)]);
    expect(got).toEqual([1, 2, Array.from({ length: 39 }, (_, n) => n + 1)]);
    expect(app.all('begun')).toHaveLength(2);
  });
}

test('a reply that was not kept for a page that was gone too long is an error', async ({
  run,
  context,
  serve,
}) => {
  const app = await run.app({ api: true, keepAlive: true, reconnectTimeout: 100 });
  const { tab, forward } = await tabBehindForward({ context, serve }, app);
  const failure = failureOf(tab, 'lasttab.api.untilGone()');
  await app.event('begun');
  forward.down = true;
  forward.closeAllConnections();
  await app.event('aborted');
  forward.down = false;
  expect([(await failure).code, await tab.evaluate(() => lasttab.api.echo(1))]).toEqual(['reply-lost', 1]);
});

test('a call finishes though its tab has closed, and its signal says that it has', async ({ app, tab }) => {
  await tab.evaluate(() => void [lasttab.api.keep('abc', 1500), lasttab.api.untilGone()]);
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.events.map(({ event }) => event).filter((name) => /aborted|kept|hook/.test(name))).toEqual([
    'aborted',
    'kept',
    'hook',
  ]);
});

test('a call that fails after its page has gone is reported, and the exit code is 1', async ({
  app,
  tab,
}) => {
  await tab.evaluate(() => addEventListener('pagehide', () => lasttab.api.fail(200)));
  await tab.close();
  expect(await app.ended()).toEqual({ code: 1, reason: 'tab-closed' });
  expect(app.all('error')).toMatchObject([{ message: 'fail() failed after its page had gone: No such row' }]);
});

test('as the app stops, a running call is answered, a stream fails, and a new call is refused', async ({
  app,
  tab,
}) => {
  const [kept, streamed] = [
    tab.evaluate(() => lasttab.api.keep('abc', 1500)),
    failureOf(tab, 'Array.fromAsync(lasttab.api.count())'),
  ];
  await Promise.all([app.event('begun'), app.event('made')]);
  await tab.evaluate(() => lasttab.api.close());
  expect([await kept, (await streamed).code, (await failureOf(tab, 'lasttab.api.echo()')).code]).toEqual([
    3,
    'stopped',
    'stopped',
  ]);
  expect(await app.ended()).toEqual({ code: 0, reason: 'quit' });
});

for (const [how, signal, options] of [
  ['is killed', 'SIGKILL', { reconnectTimeout: 100 }],
  ['gives up on it', 'SIGINT', { drainTimeout: 500, exit: true }],
]) {
  test(`no call hangs when the app ${how}`, async ({ run, context }) => {
    const app = await run.app({ api: true, ...options });
    const failure = failureOf(await openTab(context, app.url), `lasttab.api.keep('', 60_000)`);
    await app.event('begun');
    app.signal(signal);
    expect((await failure).code).toBe('stopped');
  });
}
