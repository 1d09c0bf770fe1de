// `npm run soak`: random things that people do to tabs, on default settings, counting false and late exits.
import { availableParallelism } from 'node:os';
import fc from 'fast-check';
import { findBrowsers } from '../../scripts/browsers.mjs';
import { test } from '../support/engine-fixtures.js';
import { expect } from '../support/fixtures.js';
import { sleep } from '../support/process.js';

const ACTIONS = 1000;
const SEED = Number(process.env.LASTTAB_SEED ?? 1);
const MOST_TABS = 4;
/** The shortest wait after `grace`. An exit that takes this long has waited for the wrong reason. */
const LATE = 2000;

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
const close = ({ tab, tabs }) => tabs.splice(tabs.indexOf(tab), 1)[0].close();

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
  [4, 'close', close],
].flatMap(([weight, ...action]) => Array(weight).fill(action));

const WHILE_AWAY = [
  ['Back', ({ tab }) => tab.go('history.back()')],
  ['link home', ({ tab, app }) => tab.go(`location.href = '${app.origin}/'`)],
];

/** The longest time for which no tab was connected and `matches` held, before a tab came back. */
function longestGap(traces, matches) {
  let longest = 0;
  for (const trace of traces) {
    let gap = 0;
    for (const [index, { at, states }] of trace.entries()) {
      if (states.includes('connected')) [longest, gap] = [Math.max(longest, gap), 0];
      else if (states.every(matches)) gap += (trace[index + 1]?.at ?? at) - at;
    }
  }
  return Math.round(longest);
}

for (const condition of ['quiet', 'loaded']) {
  test(`${ACTIONS} actions, ${condition}`, async ({ engine, elsewhere, run, cleanUp }, {
    config,
    project,
    timeout,
  }) => {
    expect(findBrowsers()[project.name], `${project.name} is not installed`).toBeTruthy();
    cleanUp(engine.reset);
    // At least one busy loop for each core, between the engines that run at once.
    const loops = condition === 'loaded' ? availableParallelism() / config.workers : 0;
    for (let n = 0; n < loops; n++)
      run.node(['-e', `for (const end = Date.now() + ${timeout}; Date.now() < end; );`]);
    const scene = { engine, elsewhere, tabs: [] };
    const [apps, exits, done, falseExits, lateExits] = [[], [], [], [], []];
    let slowestReload = 0;

    for (const dice of fc.sample(fc.noBias(fc.tuple(fc.nat(), fc.nat())), { seed: SEED, numRuns: ACTIONS })) {
      const { tabs } = scene;
      if (tabs.length === 0) {
        scene.app = await run.app({ trace: true });
        apps.push(scene.app);
        tabs.push(await engine.open(scene.app.url));
      }
      const { app } = scene;
      scene.tab = tabs[dice[0] % tabs.length];
      const choices = scene.tab.away ? WHILE_AWAY : ON_THE_APP;
      const [name, act] = choices[dice[1] % choices.length];
      done.push(name);
      scene.tab.away = false;
      const [from, traced] = [performance.now(), app.all('states').length];
      const story = () => `action ${done.length}: ${done.slice(-6).join(', ')}\n${app.stdout.slice(-1500)}`;
      await act(scene).catch((cause) => app.running && Promise.reject(new Error(story(), { cause })));

      if (tabs.length === 0) {
        const exitedAt = await app.until(
          () => app.exitedAt ?? (performance.now() - from > 5 * LATE && Infinity),
        );
        exits.push(exitedAt - from);
        if (exitedAt - from >= LATE || (await app.ended()).reason !== 'tab-closed') lateExits.push(story());
        app.destroy();
      } else if (!app.running) {
        falseExits.push(story());
        tabs.length = 0;
        await engine.reset();
      } else if (name.endsWith('reload')) {
        slowestReload = Math.max(
          slowestReload,
          longestGap([app.all('states').slice(traced)], () => true),
        );
      }
    }

    const traces = apps.map((app) => app.all('states'));
    exits.sort((a, b) => a - b);
    console.log(`${project.name}, ${condition}, seed ${SEED}`, {
      'false exits': falseExits.length,
      'late exits': lateExits.length,
      'last tabs closed': exits.length,
      'median and slowest exit, ms': [exits[exits.length >> 1], exits.at(-1)].map(Math.round),
      'longest reload with no tab connected, ms': slowestReload,
      'most of grace used by a tab that came back, ms': longestGap(traces, (state) => state === 'closed'),
      'most of reconnectTimeout used, ms': longestGap(
        traces,
        (state) => state === 'lost' || state === 'closed',
      ),
    });
    expect({ falseExits, lateExits }).toEqual({ falseExits: [], lateExits: [] });
  });
}
