// Tabs that are out of view, in a real window: closing one ends the app, and the browser's unloading of one does not.
import { hide, LOST, test, WHILE } from '../support/by-hand.js';
import { expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { sleep } from '../support/process.js';
import { statesOf } from '../support/scenarios.js';

const FIREFOX = '@not-chromium @not-webkit';
const { LASTTAB_REAL_TIME } = process.env;
const LONG = 630_000;
/** Unless the test has the time, the page's clock jumps as soon as the page is hidden. */
const AGES = LASTTAB_REAL_TIME
  ? ''
  : `<script>document.addEventListener('visibilitychange', () => { const { now } = Date; if (document.hidden) Date.now = () => now() + ${LONG} })</script>`;
const SHORT_OF_MEMORY = {
  NODE_OPTIONS: `--import=data:text/javascript,process.getBuiltinModule('os').freemem=()=>1e8;process.getBuiltinModule('module').syncBuiltinESMExports()`,
};

async function hideForLong(scene) {
  test.setTimeout(2 * LONG);
  await hide(scene);
  await sleep(LASTTAB_REAL_TIME ? LONG : 500);
}

async function expectAsleep(app) {
  await expect.poll(() => statesOf(app)).toEqual(['asleep']);
  await expectStays(app, WHILE);
  expect(await statesOf(app)).toEqual(['asleep']);
}

async function unload({ app, window }) {
  await hide({ app, window });
  await window.discard(async () => (await statesOf(app))[0] !== 'connected');
  await expectAsleep(app);
}

const middleClick = ({ window }) => window.click(120, 20, 2);
const CLOSES = {
  'a middle click @not-webkit': middleClick,
  [`its cross ${FIREFOX}`]: ({ window }) =>
    window.xdotool('mousemove', 240, 41, 'sleep', 0.3, 'mousemove', 251, 41, 'click', 1),
  [`its menu ${FIREFOX}`]: ({ window }) => window.tabMenu('c'),
  async [`a middle click while pinned ${FIREFOX}`]({ window }) {
    await window.tabMenu('p');
    await sleep(500);
    await window.click(65, 20, 2);
  },
  async 'closing its window while another is open @not-webkit'({ window }) {
    const active = async () => (await window.xdotool('getactivewindow').catch(() => '')).trim();
    const first = await active();
    await window.press('ctrl+n');
    await expect.poll(async () => ![first, ''].includes(await active())).toBe(true);
    await sleep(1000);
    await window.xdotool('windowactivate', '--sync', first, 'sleep', 0.3, 'key', 'ctrl+shift+w');
  },
};

for (const [way, close] of Object.entries(CLOSES)) {
  test(`a hidden tab is closed by ${way}`, async ({ show }) => {
    const scene = await show('');
    await hide(scene);
    await sleep(WHILE);
    await close(scene);
    expect(await scene.app.ended()).toEqual(TAB_CLOSED);
    expect(scene.app.all('waiting', { for: 'asleep' })).toEqual([]);
  });
}

// Alone, since a Firefox that is short of processor time cuts its closing animation, which is the evidence.
test(`a tab that has been hidden for long is closed by a middle click ${FIREFOX} @alone`, async ({
  show,
}) => {
  const scene = await show(AGES);
  await hideForLong(scene);
  await middleClick(scene);
  expect(await scene.app.ended()).toEqual(TAB_CLOSED);
});

test(`the same on a machine that is short of memory is in doubt, and waits ${FIREFOX}`, async ({ show }) => {
  const scene = await show(AGES, {}, { env: SHORT_OF_MEMORY });
  await hideForLong(scene);
  await middleClick(scene);
  await expectAsleep(scene.app);
});

test(`a tab that Firefox unloads for want of memory is asleep ${FIREFOX}`, async ({ show }) => {
  const settings = {
    'browser.tabs.unloadOnLowMemory': true,
    'browser.low_commit_space_threshold_percent': 100,
    'browser.low_commit_space_threshold_mb': 100_000,
    ...(LASTTAB_REAL_TIME ? {} : { 'browser.tabs.min_inactive_duration_before_unload': 2000 }),
  };
  const scene = await show(AGES, {}, { settings, env: SHORT_OF_MEMORY });
  await hideForLong(scene);
  // It looks at the memory only while somebody is at work.
  const work = () => scene.window.press('shift').then(() => statesOf(scene.app));
  await expect.poll(work).toEqual(['asleep']);
  await expectAsleep(scene.app);
});

test(`Unload Tab on the tab in view leaves it asleep ${FIREFOX}`, async ({ show }) => {
  const { app, window } = await show('');
  await window.tabMenu('u');
  await expectAsleep(app);
});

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

test('a browser that restarts itself keeps the app for a discarded tab @not-firefox @not-webkit', async ({
  show,
}) => {
  const { app, window } = await show('');
  await unload({ app, window });
  await window.enter('chrome://restart');
  await expect.poll(() => window.browser.exitedAt).toBeDefined();
  await expectStays(app, 2 * WHILE);
  await window.focused();
  await window.showTab(1);
  await app.tabs(1);
  await window.press('ctrl+w');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a hidden tab whose process is ended is asleep @not-chromium @not-firefox', async ({ show }) => {
  const { app, window } = await show('');
  const pages = window.helpers('WebKitWebProcess');
  await hide({ app, window });
  for (const pid of pages) process.kill(pid, 'SIGKILL');
  await expectAsleep(app);
  window.browser.signal('SIGTERM');
  expect(await app.ended()).toEqual(LOST);
});
