// A tab closes while the server is blocked. Its large save then waits in the system's buffers, where any write to
// its socket would destroy it.
import { test as base } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';
import { inRepo, sleep } from '../support/process.js';

/** Longer than a round of the app's heartbeat. */
const BLOCKED_FOR = 1200;
const SIZE = 300_000;

/** What is waiting to be written when the server goes on, and how the page brings that about. */
const DUE = {
  'a heartbeat': 'lasttab.api.blockLater()',
  'a receipt': `lasttab.send('block')`,
  'a reply': 'lasttab.api.block()',
  'the reply to a call from during the block': `lasttab.api.block(), addEventListener('beforeunload', () => void lasttab.api.quick())`,
  'a broadcast': 'lasttab.api.blockThenTell()',
  'a broadcast from just before': 'lasttab.api.tellThenBlockSoon()',
  'a broadcast from a few slow turns before': 'lasttab.api.tellThenSlowDownThenBlock()',
};

const test = base.extend({
  /** The app, with one tab on it. */
  scene: async ({ engine, run, folder, cleanUp }, use) => {
    cleanUp(engine.reset);
    const app = await run.node([inRepo('e2e/apps/blocking.mjs'), folder.at('gate')]).ready();
    const tab = await engine.open(app.url);
    await tab.until('lasttab.channels.length === 2');
    await use({ app, tab });
  },
});

for (const [due, script] of Object.entries(DUE)) {
  test(`a blocked server gets a closing page’s save, with ${due} due`, async ({
    scene: { app, tab },
    folder,
  }) => {
    const save = `lasttab.send('keep', 'a'); lasttab.send('keep', 'x'.repeat(${SIZE}))`;
    await tab.read(`void (addEventListener('pagehide', () => { ${save} }), ${script})`);
    await app.event('blocked');
    await tab.close();
    await sleep(BLOCKED_FOR);
    folder.write({ gate: '' });
    expect([await app.ended(), app.all('kept').map(({ size }) => size)], app.stdout).toEqual([
      TAB_CLOSED,
      [1, SIZE],
    ]);
  });
}

test('a broadcast reaches the page while the server is still blocked', async ({
  scene: { app, tab },
  folder,
}) => {
  await tab.read(`void (lasttab.on('begun', () => { window.begun = true }), lasttab.api.tellThenBlock())`);
  await tab.until('window.begun');
  folder.write({ gate: '' });
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
