// WebKit's browsers on Linux close a tab with no `beforeunload`, just as its page goes when it leaves for another site.
import { addTab, hide, onKey, READY, test, WHILE } from '../support/by-hand.js';
import { expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { busy, pageUrl, SAVES, saveOnClose, savesOf } from '../support/pages.js';
import { statesOf } from '../support/scenarios.js';

const WEBKIT = '@not-chromium @not-firefox';
const clickCross = ({ window }) => window.click(493, 56);
const BACK = [25, 20];
/** Whatever WebKit decides, the client is told that the page is not kept. */
const UNCACHED = `Object.defineProperty(PageTransitionEvent.prototype, 'persisted', { value: false })`;
const readies = (app) => app.all('message', { name: 'ready' }).length;

for (const where of ['in view', 'hidden']) {
  test(`the cross of a tab that is ${where} ends the app with its save ${WEBKIT}`, async ({ show }) => {
    const scene = await show(`<script>${saveOnClose('pagehide', 0)}</script>`);
    await (where === 'hidden' ? hide : addTab)(scene);
    await clickCross(scene);
    expect([await scene.app.ended(), savesOf(scene.app)]).toEqual([TAB_CLOSED, SAVES]);
  });
}

test(`so does that of a page that has had megabytes of events, each once ${WEBKIT}`, async ({ show }) => {
  const scene = await show(`<script>
    const got = [];
    lasttab.on('count', ({ n }) => got.push(n) === 40 && lasttab.send('got', got));
  </script>`);
  const { app } = scene;
  await addTab(scene);
  await app.fetch('/broadcast?from=0&count=40&size=100000');
  expect((await app.event('message', { name: 'got' })).data).toEqual([...Array(40).keys()]);
  await clickCross(scene);
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test(`so does that of a page that blocked as it loaded, for longer than the heartbeat ${WEBKIT}`, async ({
  show,
}) => {
  const scene = await show(`<script>${busy(5000)}</script>`, { heartbeatTimeout: 3000 });
  await addTab(scene);
  await clickCross(scene);
  expect(await scene.app.ended()).toEqual(TAB_CLOSED);
});

test(`so does that of a page that is back from another site ${WEBKIT}`, async ({ show, elsewhere }) => {
  const scene = await show(onKey(`location.href = '${elsewhere}'`));
  const { app, window } = scene;
  await addTab(scene);
  await window.pressInPage('g');
  await window.shows('elsewhere');
  await window.click(...BACK);
  await app.until(() => readies(app) === 2);
  await app.tabs(1);
  await clickCross(scene);
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const [way, goBack] of Object.entries({
  'a script': ({ window }) => window.pressInPage('g'),
  'the button': ({ window }) => window.click(...BACK),
})) {
  test(`a page that cannot be cached, and goes back to another site by ${way}, is away ${WEBKIT}`, async ({
    show,
    elsewhere,
  }) => {
    const scene = await show(onKey(`location.href = '${elsewhere}'`));
    const { app, window } = scene;
    await window.pressInPage('g');
    await window.shows('elsewhere');
    await window.enter(pageUrl(app, `${READY}${onKey('history.back()')}<script>${UNCACHED}</script>`));
    await app.until(() => readies(app) === 2);
    await goBack(scene);
    await window.shows('elsewhere');
    await expectStays(app, WHILE);
    expect(await statesOf(app)).toEqual(['away']);
  });
}
