// Chromium really freezes and discards a tab here. It does neither properly to a tab that a driver is attached to.
import { startEngine } from '../support/engines.js';
import { test as base, expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { sleep, waitFor } from '../support/process.js';

const PROVIDER = "(await import('chrome://discards/discards.js')).getOrCreateDetailsProvider()";

/** Browsers discard only what has been hidden for a while. By then the server has also found the tab's browser. */
const HIDDEN = 2500;

const test = base.extend({
  /** Opens a page of the app in a tab with no driver, and then hides it. */
  hiddenTab: async ({ cleanUp }, use) => {
    const engine = await startEngine('chromium');
    cleanUp(engine.quit);
    await (await engine.browser.newPage()).goto('chrome://discards');
    const cdp = (await engine.browser.target().createCDPSession()).connection();
    await cdp.send('Target.setAutoAttach', {
      autoAttach: false,
      waitForDebuggerOnStart: false,
      flatten: true,
      filter: [],
    });
    const target = async (start) =>
      (await cdp.send('Target.getTargets')).targetInfos.find(
        ({ type, url }) => type === 'page' && url.startsWith(start),
      );
    const discards = await target('chrome://discards');
    const session = await cdp.createSession(discards);

    await use(async (app, script = '') => {
      const page = `<!doctype html><script>${script}; lasttab.send('loaded', document.wasDiscarded);
        document.addEventListener('resume', () => lasttab.send('thawed'))</script>`;
      await cdp.send('Target.createTarget', {
        url: app.url.replace('/?', `/page?body=${encodeURIComponent(page)}&`),
      });
      await app.event('message', { name: 'loaded' });
      await cdp.send('Target.activateTarget', { targetId: discards.targetId });
      await waitFor(async () => !(await (await app.fetch('/tabs')).json())[0].visible);
      const tabId = `(await ${PROVIDER}.getTabDiscardsInfo()).infos.find((tab) => tab.tabUrl.startsWith('http')).id`;
      const ask = (call) =>
        session.send('Runtime.evaluate', {
          expression: `(async () => ${PROVIDER}.${call})()`,
          awaitPromise: true,
        });
      const command = async (name) => cdp.send(name, { targetId: (await target(app.origin)).targetId });
      return {
        freeze: () => ask(`freezeById(${tabId})`),
        discard: () => ask(`discardById(${tabId}, 2)`),
        show: () => command('Target.activateTarget'),
        close: () => command('Target.closeTarget'),
        quit: () => engine.signal('SIGTERM'),
      };
    });
  },
});

test('stays through a frozen tab', async ({ run, hiddenTab }) => {
  const app = await run.app({ heartbeatTimeout: 3000 });
  const tab = await hiddenTab(app);
  await tab.freeze();
  await expectStays(app, 6500);
  await tab.show();
  await app.event('message', { name: 'thawed' });
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

// A worker keeps the process, and then the page is unloaded much as on a close.
for (const [kind, script] of [
  ['a tab', ''],
  ['a tab with a worker', "new SharedWorker('/page?content-type=text/javascript&body=;')"],
]) {
  test(`stays through the discard of ${kind}, and its return`, async ({ run, hiddenTab }) => {
    const app = await run.app();
    const tab = await hiddenTab(app, script);
    await sleep(HIDDEN);
    await tab.discard();
    expect(await app.event('waiting', { for: 'asleep' })).toMatchObject({
      ms: expect.closeTo(8 * 3_600_000, -4),
    });
    await expectStays(app, 2500);
    await tab.show();
    await app.event('message', { name: 'loaded', data: true });
    await tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('a discarded tab that never returns ends it with asleep-timeout', async ({ run, hiddenTab }) => {
  const app = await run.app({ asleepTimeout: 1500 });
  await (await hiddenTab(app)).discard();
  expect(await app.ended()).toEqual({ code: 0, reason: 'asleep-timeout' });
  expect(app.all('waiting', { for: 'asleep' })).toHaveLength(1);
});

test('quitting the browser ends the wait for a discarded tab', async ({ run, hiddenTab }) => {
  const app = await run.app();
  const tab = await hiddenTab(app);
  await sleep(HIDDEN);
  await tab.discard();
  await app.event('waiting', { for: 'asleep' });
  tab.quit();
  expect(await app.ended()).toEqual({ code: 0, reason: 'connection-lost' });
});
