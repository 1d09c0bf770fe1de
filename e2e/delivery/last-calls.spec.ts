// A call or a stream that is at work as its page goes is finished, or its loss is an error.
import { expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { program } from '../support/program.js';

const FAILED = { code: 1, reason: 'tab-closed' };

async function tabOn({ run, folder, context }, api, { before = '', drainTimeout = 60_000 } = {}) {
  const app = await program(
    { run, folder },
    `import { EventEmitter, on, once } from 'node:events';
    import { watch } from 'node:fs/promises';
    ${before};
    const app = announce(await run({ ...options, drainTimeout: ${drainTimeout}, api: { ${api} } }));`,
  ).ready();
  return { app, tab: await openTab(context, app.url) };
}

test('a call that has once raced the app’s end is still waited for', async ({ run, folder, context }) => {
  const save = `async save() { await Promise.race([app.closed, sleep(10)]); say('begun'); await sleep(1500); say('saved') }`;
  const { app, tab } = await tabOn({ run, folder, context }, save);
  await tab.evaluate(() => void lasttab.api.save());
  await app.event('begun');
  await tab.close();
  expect([await app.ended(), app.all('saved').length]).toEqual([TAB_CLOSED, 1]);
});

const WITH_SIGNAL = `async save(ms) {
  const { signal } = caller();
  signal.addEventListener('abort', () => say('aborted'));
  await sleep(ms, 0, { signal });
  say('saved');
}`;

for (const [event, leave] of [
  ['pagehide', (tab) => tab.close()],
  ['beforeunload', (tab) => tab.close({ runBeforeUnload: true })],
  ['pagehide', (tab) => tab.reload().then(() => tab.evaluate(() => lasttab.quit()))],
]) {
  test(`a call from ${event} has its signal aborted only afterwards: ${leave}`, async ({
    run,
    folder,
    context,
  }) => {
    const { app, tab } = await tabOn({ run, folder, context }, WITH_SIGNAL);
    await tab.evaluate(
      (name) => addEventListener(name, () => void lasttab.api.save(500).catch(() => {})),
      event,
    );
    await leave(tab);
    expect([(await app.ended()).code, app.events.slice(1, 3)]).toEqual([
      0,
      [{ event: 'saved' }, { event: 'aborted' }],
    ]);
  });
}

test('such a call that runs out of time is aborted, which is an error', async ({ run, folder, context }) => {
  const { app, tab } = await tabOn({ run, folder, context }, WITH_SIGNAL, { drainTimeout: 500 });
  await tab.evaluate(() => addEventListener('pagehide', () => void lasttab.api.save(60_000).catch(() => {})));
  await tab.reload();
  await app.event('error', { code: 'handler-failed' });
  await tab.close();
  expect(await app.ended()).toEqual(FAILED);
});

/** Every app has a timer of its own somewhere, which says nothing about a generator. */
const UNRELATED = 'setInterval(() => {}, 500); setTimeout(() => {}, 600_000)';

async function closeInStep(tools, step, options = {}) {
  const steps = `async *steps() { yield 0; say('begun'); ${step}; say('saved'); yield 1 }`;
  const { app, tab } = await tabOn(tools, steps, {
    ...options,
    before: `${UNRELATED}; ${options.before ?? ''}`,
  });
  await tab.evaluate(() => void Array.fromAsync(lasttab.api.steps()).catch(() => {}));
  await app.event('begun');
  await tab.close();
  return app;
}

const SLOW_SERVER = `const { createServer } = await import('node:http');
  const slow = createServer((req, res) => setTimeout(() => res.end(), Number(req.url.slice(1)))).listen(0, '127.0.0.1');
  await once(slow, 'listening');
  const ask = (ms) => fetch('http://127.0.0.1:' + slow.address().port + '/' + ms).then((got) => got.text());
  await ask(0)`;
const POOL = `const { connect, createServer } = await import('node:net');
  const database = createServer((socket) => socket.on('data', () => setTimeout(() => socket.write('ok'), 300))).listen(0, '127.0.0.1');
  await once(database, 'listening');
  const pooled = connect(database.address().port, '127.0.0.1')`;

for (const [what, step, before] of [
  ['a timer', 'await sleep(3500)'],
  ['a child process', `await once((await import('node:child_process')).spawn('sleep', ['3.5']), 'exit')`],
  ['a request on a connection that was open already', 'await ask(3500)', SLOW_SERVER],
  [
    'many queries on a shared connection',
    `for (let n = 0; n < 12; n++) { pooled.write('query'); await once(pooled, 'data') }`,
    POOL,
  ],
]) {
  test(`a generator’s long step is finished: ${what}`, async ({ run, folder, context }) => {
    const app = await closeInStep({ run, folder, context }, step, { before });
    expect([await app.ended(), app.all('saved').length]).toEqual([TAB_CLOSED, 1]);
  });
}

test('a step that outlasts drainTimeout is named', async ({ run, folder, context }) => {
  const app = await closeInStep({ run, folder, context }, 'await sleep(60_000)', { drainTimeout: 3000 });
  expect([await app.ended(), app.stderr]).toEqual([FAILED, expect.stringContaining('Gave up on steps()')]);
});

for (const [what, step] of Object.entries({
  'an emitter': `await once(new EventEmitter(), 'never')`,
  'an emitter whose events it passes over': `const ticks = new EventEmitter(); setInterval(() => ticks.emit('tick'), 50);
    for await (const _ of on(ticks, 'tick'));`,
  'a watcher': `for await (const _ of watch(options.root));`,
  'an emitter, after work that is over': `await sleep(10); clearTimeout(setTimeout(() => {}, 60_000));
    await once((await import('node:child_process')).spawn('true'), 'close'); await once(process, 'never')`,
})) {
  test(`a generator that only waits on ${what} does not keep the app`, async ({ run, folder, context }) => {
    const app = await closeInStep({ run, folder, context }, step, { drainTimeout: Infinity });
    expect([await app.ended(), app.all('saved')]).toEqual([TAB_CLOSED, []]);
  });
}
