// A failure is confirmed by a page that is staying, or else it is an error event and exit code 1.
import { CHANNELS, failureOf, test } from '../support/calls.js';
import { connected, expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { sleep } from '../support/process.js';

const FAILED = { code: 1, reason: 'tab-closed' };
const firstOf = (call) => `(async () => { for await (const _ of lasttab.api.${call}) break })()`;
const hold = (call) => `void (window.items = lasttab.api.${call}[Symbol.asyncIterator]()).next()`;

test('a listener that fails makes the exit code 1, though its page stays', async ({ app, tab }) => {
  await tab.evaluate(() => lasttab.send('fail'));
  expect(await app.event('error')).toMatchObject({
    code: 'listener-failed',
    message: 'The listener of message "fail" failed: Disk full',
  });
  await tab.close();
  expect([await app.ended(), app.all('error').length]).toEqual([FAILED, 1]);
});

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test.describe(`with ${channel}`, () => {
    test.beforeEach(({ context }) => prepare(context));

    for (const [then, code, ending] of [
      ['location.reload()', 0, 'tab-closed'],
      ['lasttab.quit()', 0, 'quit'],
    ]) {
      test(`a failure that the page has caught is not reported, though ${then} follows at once`, async ({
        app,
        context,
      }) => {
        const tab = await openTab(context, app.url);
        await tab.evaluate(`void (window.old = true, lasttab.api.fail().catch(() => ${then}))`);
        await tab.waitForFunction(() => (window.old ? lasttab.reason : lasttab.channels.length > 0));
        await tab.close();
        expect([await app.ended(), app.all('error')]).toEqual([{ code, reason: ending }, []]);
      });
    }

    test('a page that stays through a signal confirms a failure', async ({ app, context }) => {
      const tab = await openTab(context, app.url);
      const failure = failureOf(tab, '(lasttab.api.keep("", 0), lasttab.api.fail(800))');
      await app.event('begun');
      app.signal('SIGINT');
      expect([(await failure).code, (await app.ended()).code]).toEqual(['ENOROW', 130]);
    });
  });
}

for (const closes of [true, false]) {
  test(`a call that fails after Quit is reported, ${closes ? 'with its tab closed' : 'before its tab closes'}`, async ({
    app,
    tab,
  }) => {
    await tab.evaluate('lasttab.api.fail(600).catch(() => {}); lasttab.quit()');
    if (closes) await tab.close();
    expect(await app.ended()).toEqual({ code: 1, reason: 'quit' });
    expect(app.all('error')).toMatchObject([
      { code: 'handler-failed', message: expect.stringContaining('No such row') },
    ]);
  });
}

test('a failure that reaches a page after its beforeunload is reported if it goes', async ({ app, tab }) => {
  await tab.evaluate(() => dispatchEvent(new Event('beforeunload')));
  await failureOf(tab, 'lasttab.api.fail()');
  await tab.close();
  expect([await app.ended(), app.all('error').length]).toEqual([FAILED, 1]);
});

test('and is not, if the page stays after all @slow', async ({ app, tab }) => {
  await tab.evaluate(() => dispatchEvent(new Event('beforeunload')));
  await failureOf(tab, 'lasttab.api.fail()');
  await sleep(7000);
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const [how, options] of Object.entries({
  'between two items': '{ ms: 100, cleanUp: 3000 }',
  'in a wait that heeds its signal': '{ ms: 60_000, heeds: true, cleanUp: 3000 }',
})) {
  test(`a generator’s slow finally is work, if it is stopped ${how}`, async ({ app, tab }) => {
    await tab.evaluate(
      `${hold(`ticks(${options})`)}; items.next().then(() => {}, () => {}); lasttab.api.echo().then(() => lasttab.api.keep('', 150))`,
    );
    await tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
    expect(app.events.map(({ event }) => event).filter((name) => /released|hook/.test(name))).toEqual([
      'released',
      'hook',
    ]);
  });
}

test('a finally that outlasts drainTimeout is named', async ({ run, context }) => {
  const app = await run.app({ api: true, drainTimeout: 500, exit: true });
  const tab = await openTab(context, app.url);
  await tab.evaluate(firstOf('ticks({ cleanUp: 60_000 })'));
  await tab.close();
  expect([await app.ended(), app.all('error')]).toMatchObject([
    FAILED,
    [{ message: expect.stringContaining('ticks()') }],
  ]);
});

for (const [when, options] of Object.entries({
  'after the page has left its loop': '{ fails: true }',
  'while its items are still unread': '{ fails: true, count: 3, ms: 0 }',
})) {
  test(`a finally that throws ${when} is reported`, async ({ app, tab }) => {
    await tab.evaluate(
      `(async () => { for await (const _ of lasttab.api.ticks(${options})) { await lasttab.api.keep(''); break } })()`,
    );
    expect((await app.event('error')).message).toBe(
      'ticks() failed after its page had stopped listening: Disk full',
    );
    await tab.close();
    expect([await app.ended(), app.all('error').length]).toEqual([FAILED, 1]);
  });
}

test('a Node stream that fails does so in the page', async ({ app, tab }) => {
  expect((await failureOf(tab, firstOf(`file('no-such-file')`))).code).toBe('ENOENT');
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('and is reported, if the page never reads it', async ({ app, tab }) => {
  await tab.evaluate(async () => void (await lasttab.api.file('no-such-file')));
  await app.event('released');
  await tab.close();
  expect([await app.ended(), app.all('error')]).toMatchObject([
    FAILED,
    [{ message: expect.stringContaining('ENOENT') }],
  ]);
});

test('a call of 300,000 rows from pagehide runs, or is reported as lost', async ({ app, tab }) => {
  await tab.evaluate(() => {
    const rows = Array.from({ length: 300_000 }, (_, id) => ({ id, text: `Entry ${id}` }));
    addEventListener('pagehide', () => lasttab.api.keep(rows));
  });
  await tab.close();
  const { code } = await app.ended();
  expect([code, app.all('kept').length, app.all('error', { code: 'work-lost' }).length]).toEqual(
    code ? [1, 0, 1] : [0, 1, 0],
  );
});

for (const save of ['lasttab.api.keep(document.body)', `lasttab.send('keep', () => {})`]) {
  test(`what a leaving page is refused is reported: ${save}`, async ({ app, tab }) => {
    await tab.evaluate(
      `addEventListener('pagehide', () => ${save}); addEventListener('pagehide', () => lasttab.send('next'))`,
    );
    await tab.reload();
    await connected(tab);
    await app.event('message', { name: 'next' });
    await tab.close();
    expect([await app.ended(), app.all('error')]).toMatchObject([FAILED, [{ code: 'work-lost' }]]);
  });
}
