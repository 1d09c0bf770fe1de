// Things that happen to a tab, and that the app must stay through. engines/scenarios.spec.ts runs each in every engine.
import { expect, expectStays } from './fixtures.js';
import { sleep, waitFor } from './process.js';

// Stalls must outlast the heartbeat. It is shortened, unless LASTTAB_REAL_TIME asks for the true lengths.
export const [BEAT, STALL] = process.env.LASTTAB_REAL_TIME
  ? [{}, 125_000]
  : [{ heartbeatTimeout: 2000 }, 4500];
/** Longer than the waits for a closed and for a lost tab. */
const SLOW_SITE = 2500;

const COLLECT = `void (window.got = [], lasttab.on('count', ({ n }) => got.push(n)))`;
const range = (length) => Array.from({ length }, (_, n) => n);

async function expectEvents(tab, count) {
  await tab.until(`got.length >= ${count}`);
  expect(await tab.read('got')).toEqual(range(count));
}

/** A tab that was misjudged would be in another state by now, so there is no need to wait out that state's time. */
async function expectStaysAs(app, state) {
  await expectStays(app);
  await expect.poll(() => statesOf(app)).toEqual([state]);
}

async function roundTrip({ app, tab }, leave, back = 'history.back()') {
  await tab.go(leave);
  // The latest, since a slow page before this one had a wait of its own.
  await expect
    .poll(() => app.all('waiting').at(-1))
    .toMatchObject({ for: 'away', ms: expect.closeTo(300_000, -4) });
  await expectStaysAs(app, 'away');
  await tab.start(back);
  await app.tabs(1);
}

export const SCENARIOS = {
  'nothing but a close': async () => {},

  'a reload': ({ tab }) => tab.go(tab.reload),

  'a hard reload': ({ tab }) => tab.go(tab.hardReload),

  'a reload that takes 10 s': async ({ app, tab }) => {
    await app.fetch('/delay-pages?ms=10000');
    await tab.go('location.reload()');
  },

  'reloads on a saturated CPU': async ({ tab, run }) => {
    const loops = range(6).map(() =>
      run.node(['-e', 'for (const end = Date.now() + 60_000; Date.now() < end; );']),
    );
    for (const _ of range(5)) await tab.go('location.reload()');
    for (const loop of loops) loop.destroy();
  },

  'reloads that begin while the page is loading': async ({ tab }) => {
    // Each comes later: before the socket opens, as it opens, and after.
    const body = `<!doctype html><script>
      const n = Number(sessionStorage.n = Number(sessionStorage.n ?? 0) + 1);
      if (n <= 12) setTimeout(() => location.reload(), (n - 1) * 8); else document.title = 'done';
    </script>`;
    await tab.start(`location.href = "/page?${new URLSearchParams({ body })}"`);
    await tab.until('document.title === "done"');
  },

  'rapid back and forward': async ({ tab }) => {
    await tab.go('location.href = "/two.html"');
    for (const _ of range(5)) {
      await tab.start('history.back()');
      await tab.until('document.title === "index"');
      await tab.start('history.forward()');
      await tab.until('document.title === "two"');
    }
  },

  'Back from a page that has cleared its storage': async ({ tab }) => {
    await tab.go('location.href = "/two.html"');
    await tab.go('location.reload()');
    await tab.start('sessionStorage.clear(); history.back()');
    await tab.until('document.title === "index"');
  },

  'a link to another site, and Back': (scene) =>
    roundTrip(scene, `document.links[0].href = '${scene.elsewhere}'; document.links[0].click()`),

  'the same without the back/forward cache': async (scene) => {
    await scene.tab.go('location.href = "/uncached"');
    await scene.tab.read('window.cached = true');
    // WebKit caches even such a page, until later ones push it out.
    for (const n of range(3)) await scene.tab.go(`location.href = '${scene.elsewhere}?${n}'`);
    await roundTrip(scene, `location.href = '${scene.elsewhere}'`, 'history.go(-4)');
    expect(await scene.tab.read('!!window.cached')).toBe(false);
  },

  'a form post to another site, and a link home': (scene) =>
    roundTrip(
      scene,
      `document.body.innerHTML = '<form method=post action="${scene.elsewhere}">'; document.forms[0].submit()`,
      `location.href = '${scene.app.origin}/two.html'`,
    ),

  'a sign-in round trip by redirects': (scene) =>
    roundTrip(
      scene,
      `location.href = '/redirect?to=${scene.elsewhere}'`,
      `location.href = '${scene.elsewhere}?to=${scene.app.origin}/'`,
    ),

  'another address typed in, and Back': (scene) => roundTrip(scene, () => scene.tab.enter(scene.elsewhere)),

  'another site that is slow to answer': (scene) =>
    roundTrip(scene, `location.href = '${scene.elsewhere}?ms=${SLOW_SITE}'`),

  'a page where the client does not run': (scene) => roundTrip(scene, 'location.href = "/plain.txt"'),

  'a navigation that ends in 204': async ({ app, tab }) => {
    await tab.start('location.href = "/no-content"');
    await expectStaysAs(app, 'connected');
  },

  'a navigation that is stopped': async ({ app, tab }) => {
    await tab.start('location.href = "/hang"; setTimeout(() => { stop(); window.stopped = true }, 500)');
    await tab.until('window.stopped');
    await expectStaysAs(app, 'connected');
  },

  'a script that replaces the page with another site': (scene) =>
    roundTrip(scene, `location.replace('${scene.elsewhere}')`, `location.href = '${scene.app.origin}/'`),

  'a duplicated tab, closed while the original is away': async (scene) => {
    const { app, tab, engine } = scene;
    const id = await tab.read('lasttab.id');
    const copy = await engine.duplicate(tab);
    await waitFor(async () => new Set((await tabsOf(app)).map((one) => one.id)).size === 2);
    expect(await tab.read('lasttab.id')).toBe(id);
    await tab.go(`location.href = '${scene.elsewhere}'`);
    await copy.close();
    await expectStaysAs(app, 'away');
    await tab.start('history.back()');
  },

  'an alert': {
    options: BEAT,
    async act({ app, tab }) {
      await tab.start('alert("hold on")');
      await expectStays(app, STALL);
      await tab.dismissAlert();
    },
  },

  'a busy page, while the server sends it megabytes': {
    options: BEAT,
    async act({ app, tab }) {
      await tab.read(COLLECT);
      const busy = tab.start(
        `lasttab.send('busy'); for (const end = Date.now() + ${STALL}; Date.now() < end; );`,
      );
      await sleep(500);
      await app.fetch('/broadcast?count=100&size=20000');
      await expectStays(app, STALL);
      await busy;
      await expectEvents(tab, 100);
    },
  },

  'a page that blocks as it loads': {
    options: BEAT,
    async act({ app, tab }) {
      const body = `<!doctype html><script>for (const end = Date.now() + ${STALL}; Date.now() < end; );</script>`;
      const loading = tab.start(`location.href = "/page?${new URLSearchParams({ body })}"`);
      await expectStays(app, STALL);
      await loading;
    },
  },

  'system sleep': {
    options: BEAT,
    async act({ app, engine }) {
      app.signal('SIGSTOP');
      engine.signal('SIGSTOP');
      await sleep(STALL);
      // The server wakes first, which is the harder order.
      app.signal('SIGCONT');
      await sleep(500);
      engine.signal('SIGCONT');
      await expectStays(app);
    },
  },

  'a server whose event loop is blocked': {
    options: BEAT,
    async act({ app }) {
      await app.fetch(`/block?ms=${STALL}`);
      await expectStays(app);
    },
  },

  'a connection that drops, and whose close comes late': {
    forwarded: true,
    async act({ app, tab, forward }) {
      await tab.read(COLLECT);
      await app.fetch('/broadcast?from=0&count=5');
      await expectEvents(tab, 5);
      forward.down = true;
      forward.cut();
      await app.fetch('/broadcast?from=5&count=5');
      await tab.read(`void [0, 1, 2].map((n) => lasttab.send('note', n))`);
      forward.down = false;
      await expectEvents(tab, 10);
      forward.closeStranded();
      await expectStaysAs(app, 'connected');
      await app.fetch('/broadcast?from=10&count=5');
      await expectEvents(tab, 15);
      expect(app.all('message').map(({ data }) => data)).toEqual([0, 1, 2]);
    },
  },

  'a paused debugger @cdp': {
    options: BEAT,
    async act({ app, tab }) {
      const session = await tab.page.createCDPSession();
      await session.send('Debugger.enable');
      const paused = new Promise((resolve) => session.once('Debugger.paused', resolve));
      await tab.start('debugger');
      await paused;
      await expectStays(app, STALL);
      await session.send('Debugger.disable');
    },
  },

  'an error page, and Back @cdp': (scene) => roundTrip(scene, `location.href = '${scene.elsewhere}?reset'`),
};

export async function tabsOf(app) {
  return (await app.fetch('/tabs')).json();
}

export async function statesOf(app) {
  return (await tabsOf(app)).map(({ state }) => state);
}
