// The soak in a real window, for what a driver hides or prevents: discards, and WebKit's way out to another site.

import { openWindow } from '../support/desktop.js';
import { test } from '../support/engine-fixtures.js';
import { saveOnClose } from '../support/pages.js';
import { sleep } from '../support/process.js';
import { tabsOf } from '../support/scenarios.js';
import { CONDITIONS, Tally } from './tally.js';

const ACTIONS = Number(process.env.LASTTAB_ACTIONS ?? 1000) / 10;
/** Long enough for a wrong verdict of "closed" to end the app. */
const DWELL = 400;

/** What each key makes the app's page do. */
const script = (elsewhere) => `addEventListener('pageshow', () => lasttab.send('ready'));
  onkeyup = ({ key }) => {
    if (key === 'r') location.replace('${elsewhere}?home=' + location.origin);
    if (key === 'q') { ${saveOnClose('pagehide', 0)}; lasttab.send('armed') }
    if (key === 's') { ${saveOnClose('pagehide', 350)}; lasttab.send('armed') }
  }`;

async function loads(app, action) {
  const count = () => app.all('message', { name: 'ready' }).length;
  const before = count();
  await action();
  await app.until(() => count() > before);
  await app.tabs(1);
}

async function redirect({ app, window }) {
  await window.pressInPage('r');
  await window.shows('elsewhere');
  await sleep(DWELL);
  await loads(app, () => window.pressInPage('h'));
}

async function discard({ app, window }) {
  await window.newTab();
  await window.discard(async () => (await tabsOf(app))[0].state !== 'connected', 2);
  await sleep(DWELL);
  await loads(app, () => window.press('ctrl+w'));
}

const close = (key, ms) => async (scene) => {
  const { app, window, tally } = scene;
  await window.pressInPage(key);
  await app.event('message', { name: 'armed' });
  scene.open = false;
  tally.closing(app, ms);
  await window.press('ctrl+w');
};

const CHOICES = [
  ['reload', ({ app, window }) => loads(app, () => window.press('F5'))],
  ['script redirect', redirect],
  ['script redirect', redirect],
  ['discard', discard],
  ['close', close('q', 0)],
  ['close with a slow save', close('s', 350)],
];

for (const condition of CONDITIONS) {
  test(`by hand, ${condition}`, async ({ elsewhere, run, cleanUp }, info) => {
    const tally = new Tally(run, info);
    const engine = info.project.name;
    const window = await openWindow(engine, elsewhere);
    cleanUp(window.destroy);
    await window.shows('elsewhere');
    // WebKit's browser discards nothing.
    const choices = CHOICES.filter(([name]) => name !== 'discard' || engine !== 'webkit');
    const scene = { window, tally, open: false };
    for (const [die] of tally.dice(ACTIONS)) {
      if (!scene.open) {
        scene.app = await tally.start({ prelude: script(elsewhere) });
        await window.newTab();
        await loads(scene.app, () => window.enter(scene.app.url));
        scene.open = true;
      }
      const [name, act] = choices[die % choices.length];
      const stayed = await tally.act(
        name,
        () => act(scene),
        () => scene.open,
      );
      if (!stayed && scene.open) await window.press('ctrl+w');
      scene.open = stayed;
    }
    tally.report();
  });
}
