// Each engine in a real window, worked by keyboard and mouse. A driver changes what a browser does, so none is attached.
import { tabsOf } from './scenarios.js';
import { openWindow } from './support/desktop.js';
import { test as base } from './support/engine-fixtures.js';
import { expect, expectStays, TAB_CLOSED } from './support/fixtures.js';
import { pageUrl, SAVES, saveOnClose, savesOf } from './support/pages.js';
import { sleep } from './support/process.js';

const LOST = { code: 0, reason: 'connection-lost' };
/** Past every wait that a close or a lost connection gets with no browser known. */
const WHILE = 2500;
/** The page says when it has loaded, so that no key comes too early. */
const READY = `<script>addEventListener('pageshow', () => lasttab.send('ready'))</script>`;

const test = base.extend({
  name: ({ cleanUp: _ }, use, { project }) => use(project.name.replace('-window', '')),

  /** Shows the markup in a window's only tab. */
  show: async ({ name, run, cleanUp }, use) => {
    await use(async (body, options = {}) => {
      const app = await run.app(options);
      const window = await openWindow(name, pageUrl(app, READY + body));
      cleanUp(window.destroy);
      await app.event('message', { name: 'ready' });
      await window.focused();
      return { app, window };
    });
  },
});

const statesOf = async (app) => (await tabsOf(app)).map(({ state }) => state);
const onKey = (code) => `<script>onkeyup = ({ key }) => { if (key === 'g') { ${code} } }</script>`;

async function hide({ app, window }) {
  await app.tabs(1);
  await window.newTab();
  await expect.poll(() => tabsOf(app)).toMatchObject([{ visible: false }]);
}

/** Leaves a second tab, so that closing the app's own does not end the browser. */
async function addTab(scene) {
  await hide(scene);
  await scene.window.showTab(1);
  await expect.poll(() => tabsOf(scene.app)).toMatchObject([{ visible: true }]);
}

for (const [event, ms] of [
  ['pagehide', 0],
  ['pagehide', 350],
  ['visibilitychange', 350],
]) {
  test(`a save that takes ${ms} ms in ${event} arrives, with a grace of 0`, async ({ show }) => {
    const scene = await show(onKey(`${saveOnClose(event, ms)}; lasttab.send('armed')`), { grace: 0 });
    const { app, window } = scene;
    await addTab(scene);
    await window.pressInPage('g');
    await app.event('message', { name: 'armed' });
    await window.press('ctrl+w');
    expect([await app.ended(), savesOf(app)]).toEqual([TAB_CLOSED, SAVES]);
  });
}

test('F5 keeps the app, and closing the only tab ends it with its save', async ({ show, name }) => {
  const { app, window } = await show(onKey(`${saveOnClose('pagehide', 0)}; lasttab.send('armed')`));
  await window.press('F5');
  await app.until(() => app.all('message', { name: 'ready' }).length === 2);
  await window.pressInPage('g');
  await app.event('message', { name: 'armed' });
  await window.press('ctrl+w');
  // Firefox, as it quits, sends no keepalive fetch to any server.
  const sent = SAVES.filter((way) => way !== 'fetch' || name !== 'firefox');
  expect([await app.ended(), savesOf(app)]).toEqual([TAB_CLOSED, expect.arrayContaining(sent)]);
});

const later = (code) => `<script>setTimeout(() => { ${code} }, 1000)</script>`;
const WAYS_OUT = {
  'location.replace': (to) => READY + later(`location.replace('${to}')`),
  'a refresh': (to) => `${READY}<meta http-equiv="refresh" content="1; url=${to}">`,
  'a redirect from the app’s own server': (to) => READY + later(`location.replace('/redirect?to=${to}')`),
  'location.href while an image loads': (to) =>
    `<script>lasttab.send('ready')</script><img src="${to}?ms=20000">${later(`location.href = '${to}'`)}`,
};

for (const [way, body] of Object.entries(WAYS_OUT)) {
  test(`a page that leaves by ${way} is away, until the window is closed`, async ({ show, elsewhere }) => {
    const { app, window } = await show(body(elsewhere));
    await expect.poll(() => statesOf(app)).toEqual(['away']);
    await expectStays(app, WHILE);
    expect(await statesOf(app)).toEqual(['away']);
    await window.press('ctrl+w');
    expect(await app.ended()).toEqual(LOST);
  });
}

test('a logout with the tab hidden ends the app', async ({ show }) => {
  const scene = await show('');
  await hide(scene);
  await sleep(WHILE);
  scene.window.browser.signal('SIGTERM');
  expect(await scene.app.ended()).toEqual({
    code: 0,
    reason: expect.stringMatching(/connection-lost|tab-closed/),
  });
});

test('a close after a cancelled navigation is a close', async ({ show }) => {
  const scene = await show(
    onKey(`location.href = '/file.zip'; setTimeout(() => lasttab.send('stayed'), 1000)`),
  );
  const { app, window } = scene;
  await addTab(scene);
  await window.pressInPage('g');
  await app.event('message', { name: 'stayed' });
  await window.pressInPage('ctrl+w');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('closing a hidden tab by mouse is a close @not-firefox @not-webkit', async ({ show }) => {
  const scene = await show('');
  await hide(scene);
  await sleep(WHILE);
  await scene.window.click(120, 20, 2);
  expect(await scene.app.ended()).toEqual(TAB_CLOSED);
});

async function unload({ app, window }) {
  await hide({ app, window });
  await window.discard(async () => (await statesOf(app))[0] !== 'connected');
  await expectStays(app, WHILE);
  expect(await statesOf(app)).toEqual(['asleep']);
}

test('a discarded tab is asleep, and wakes on return @not-webkit', async ({ show }) => {
  const { app, window } = await show('');
  await unload({ app, window });
  await window.showTab(1);
  await app.until(() => app.all('message', { name: 'ready' }).length === 2);
  await app.tabs(1);
  await window.press('ctrl+w');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('quitting the browser ends the wait for a discarded tab @not-webkit', async ({ show }) => {
  const { app, window } = await show('');
  await unload({ app, window });
  await window.press('ctrl+shift+w');
  expect(await app.ended()).toEqual(LOST);
});
