// The soak under a driver: many quick actions on up to four tabs.
import { test } from '../support/engine-fixtures.js';
import { saveOnClose } from '../support/pages.js';
import { sleep } from '../support/process.js';
import { CONDITIONS, Tally } from './tally.js';

const ACTIONS = Number(process.env.LASTTAB_ACTIONS ?? 1000);
const MOST_TABS = 4;

const reload = ({ tab }) => tab.go('location.reload()');
const link = ({ tab }) => tab.go(`location.href = location.pathname === '/' ? '/two.html' : '/'`);
const leave = (to) => async (scene) => {
  await scene.tab.go(`location.href = '${to(scene)}'`);
  scene.tab.away = true;
};
const add = (make) => async (scene) =>
  scene.tabs.length < MOST_TABS ? scene.tabs.push(await make(scene)) : reload(scene);
/** Firefox breaks the connections for it, and a close before they are back looks like the navigation. */
async function cancelled(tab) {
  await tab.read('void (location.href = "/no-content")');
  await sleep(300);
  await tab.until('lasttab.channels.includes("websocket")');
}
const close = (ms) => async (scene) => {
  const { tab, tabs, app } = scene;
  await tab.show();
  await tab.read(`void ${saveOnClose('pagehide', ms)}`);
  tabs.splice(tabs.indexOf(tab), 1);
  scene.tally.closing(app, ms);
  await tab.close();
};
async function replaced({ tab, elsewhere, app }) {
  await tab.go(`location.replace('${elsewhere}')`);
  await tab.go(`location.replace('${app.origin}/')`);
}

/** With their weights. Closing is likelier than opening, so most actions fall on an app's only tab. */
const ON_THE_APP = [
  [5, 'reload', reload],
  [1, 'hard reload', ({ tab }) => tab.go(tab.hardReload)],
  [2, 'link', link],
  [2, 'link and Back', (scene) => link(scene).then(() => scene.tab.go('history.back()'))],
  [1, 'a navigation that ends in 204', ({ tab }) => cancelled(tab)],
  [2, 'leave for another site', leave(({ elsewhere }) => elsewhere)],
  [1, 'leave for a text file', leave(() => '/plain.txt')],
  [1, 'new tab', add(({ engine, app }) => engine.open(app.url))],
  [1, 'duplicate', add(({ engine, tab }) => engine.duplicate(tab))],
  [1, 'script redirects to another site and home', replaced],
  [3, 'close', close(0)],
  [1, 'close with a slow save', close(350)],
].flatMap(([weight, ...action]) => Array(weight).fill(action));

const WHILE_AWAY = [
  ['Back', ({ tab }) => tab.go('history.back()')],
  ['link home', ({ tab, app }) => tab.go(`location.href = '${app.origin}/'`)],
];

for (const condition of CONDITIONS) {
  test(`driven, ${condition}`, async ({ engine, elsewhere, run, cleanUp }, info) => {
    cleanUp(engine.reset);
    const tally = new Tally(run, info);
    const scene = { engine, elsewhere, tally, tabs: [] };
    const { tabs } = scene;
    for (const dice of tally.dice(ACTIONS)) {
      if (tabs.length === 0) {
        scene.app = await tally.start();
        tabs.push(await engine.open(scene.app.url));
      }
      scene.tab = tabs[dice[0] % tabs.length];
      const choices = scene.tab.away ? WHILE_AWAY : ON_THE_APP;
      const [name, act] = choices[dice[1] % choices.length];
      scene.tab.away = false;
      const stayed = await tally.act(
        name,
        () => act(scene),
        () => tabs.length > 0,
      );
      if (!stayed && tabs.splice(0).length > 0) await engine.reset();
    }
    tally.report();
  });
}
