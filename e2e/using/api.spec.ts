// An api as people write it: groups, classes, errors, signals and types.
import { CHANNELS, failureOf, test } from '../support/calls.js';
import { expect, expectStays, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { compile } from '../support/types.js';

test('groups go to any depth, and a class gives its methods and nothing else', async ({ app, tab }) => {
  const got = await tab.evaluate(() => {
    const { photos, settings, echo } = lasttab.api;
    return Promise.all([
      photos.search('ea'),
      photos.count(),
      photos.call(),
      settings.window.size(),
      echo.bind(null, 1)(),
      echo.apply(null, [2]),
      photos.arrow(),
    ]);
  });
  expect(got).toEqual([['beach'], 2, 'own', 'large', 1, 2, 'field']);
  const refused = [
    'photos.db.drop',
    'photos.hidden',
    'photos.wipe',
    'photos.constructor',
    'photos.toString',
    'photos.__proto__.count',
    'settings.window',
    `['photos.search.call']`,
  ];
  for (const name of refused)
    expect((await failureOf(tab, `lasttab.api${name.startsWith('[') ? '' : '.'}${name}()`)).code, name).toBe(
      'unknown-function',
    );
  expect(app.all('dropped')).toEqual([]);
});

test('an error brings its fields and its cause, and the console shows the server’s stack', async ({
  tab,
}) => {
  const got = await tab.evaluate(() =>
    lasttab.api.invalid().catch(({ name, issues, cause, errors, ...rest }) => [
      [name, issues[0].path, [...issues[0].bytes], 'socket' in rest, '_workings' in rest],
      [cause instanceof Error, cause.name, cause.at.getTime(), cause.outer.message, errors[0].name],
    ]),
  );
  expect(got).toEqual([
    ['AggregateError', ['a'], [1], false, false],
    [true, 'TypeError', 5, 'Not valid', 'RangeError'],
  ]);
  const [shown] = await Promise.all([
    tab.waitForEvent('pageerror'),
    tab.evaluate(() => void lasttab.api.invalid()),
  ]);
  expect(shown.stack).toMatch(/invalid .*api\.mjs:\d+/);
});

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test(`a signal among the arguments is followed, and the call ends as its function does, with ${channel}`, async ({
    app,
    context,
  }) => {
    await prepare(context);
    const tab = await openTab(context, app.url);
    const outcomes = await tab.evaluate(() => {
      const cancel = new AbortController();
      const scan = (signal, rest) =>
        lasttab.api.scan({ signal, ms: 60_000, ...rest }).catch(({ name }) => name);
      const calls = [
        scan(cancel.signal),
        scan(cancel.signal, { ms: 1000, isDeaf: true }),
        scan(AbortSignal.abort()),
        scan(new AbortController().signal, { ms: 1000 }),
      ];
      cancel.abort();
      return Promise.all(calls);
    });
    expect(outcomes).toEqual(['AbortError', true, 'AbortError', false]);
    await tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('a page that goes does not abort a function at work, and closes what one has left open', async ({
  app,
  tab,
}) => {
  await tab.evaluate(() => lasttab.api.watchUntil(new AbortController().signal));
  await expectStays(app);
  expect(app.all('released')).toEqual([]);
  await tab.evaluate(() =>
    addEventListener('pagehide', () => {
      const cancel = new AbortController();
      lasttab.api.scan({ signal: new AbortController().signal, ms: 300 });
      lasttab.api.scan({ signal: cancel.signal, ms: 60_000 });
      cancel.abort();
    }),
  );
  await tab.close();
  expect([await app.ended(), app.all('kept').length, app.all('released').length]).toEqual([TAB_CLOSED, 1, 1]);
});

test('a signal cancels an upload, and the function never runs', async ({ app, tab }) => {
  const cancelled = `(() => {
    const cancel = new AbortController();
    lasttab.on('lasttab:upload', () => cancel.abort());
    return lasttab.api.describe(new Blob([new Uint8Array(1e8)]), cancel.signal);
  })()`;
  expect([(await failureOf(tab, cancelled)).name, app.all('begun')]).toEqual(['AbortError', []]);
});

test('names, arguments and results are type-checked', async ({ run, folder }) => {
  const files = {
    'main.mts': `import { readFile } from 'node:fs/promises';
      import { launch, run } from 'lasttab';
      export const api = {
        add: (entry: { cents: number }) => ({ ...entry, at: new Date() }),
        read: async (name: string) => ({ bytes: await readFile(name) }),
        forget(): void {},
        async *scan(folder: string) { yield folder; },
        photos: new (class { db = 1; search(word: string, signal?: AbortSignal) { return [word]; } })(),
        settings: { window: { get: () => 1 } },
        show: (file: File) => app.fileUrl(file.name),
      };
      export interface Events { changed: { id: number }; cleared: undefined; read: Buffer }
      export interface Messages { draft: { at: Date }; blur: undefined }
      const app = await run<Events, Messages>({ root: 'web', api });
      app.on('message', ({ name, data, tab }) => name === 'draft' && [data.at.getTime(), tab.length]);
      // @ts-expect-error: no such message
      app.on('message', ({ name }) => name === 'darft');
      app.broadcast('changed', { id: 1 });
      app.broadcast('cleared');
      // @ts-expect-error: no such event
      app.broadcast('chnaged', { id: 1 });
      // @ts-expect-error: it lacks its data
      app.send('tab', 'changed');
      (await launch({ root: 'web' })).broadcast('any', 1);`,
    'page.mts': `import { connect } from 'lasttab/client';
      import type { api, Events, Messages } from './main.mjs';
      const app = connect<typeof api, Events, Messages>();
      app.send('draft', { at: new Date() });
      app.send('blur');
      connect().send('any', 1);
      // @ts-expect-error: no such message
      app.send('darft');
      // @ts-expect-error: it lacks its data
      app.send('draft');
      // @ts-expect-error: it arrives as no Buffer
      app.on('read', (bytes) => bytes.readInt8());
      const found: string[] = await app.api.photos.search('a', AbortSignal.abort());
      const size: number = await app.api.settings.window.get();
      const address: string = await app.api.show(new File([], 'a'));
      app.on('changed', ({ id }) => id.toFixed());
      app.on('lasttab:state', (state) => state === 'stopped');
      // @ts-expect-error: no such event
      app.on('chnaged', () => {});
      connect<typeof api>().on<{ id: number }>('any', ({ id }) => id.toFixed());
      await connect().api.any.group.call(1);
      const saved: { cents: number; at: Date } = await app.api.add({ cents: 1 });
      const done: void = await app.api.forget();
      for await (const file of app.api.scan('.')) file.toUpperCase();
      const { bytes } = await app.api.read('a');
      new Blob([bytes]);
      // @ts-expect-error: it arrives as no Buffer
      bytes.readInt8();
      // @ts-expect-error: no such function
      app.api.subtract();
      // @ts-expect-error: a wrong argument
      app.api.add({ cents: '1' });
      // @ts-expect-error: a result must be awaited
      app.api.add({ cents: 1 }).cents;`,
  };
  expect(await compile({ run, folder }, files)).toEqual([0, '']);
});
