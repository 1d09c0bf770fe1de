// Closing, in a real window of each engine.
import { addTab, hide, LOST, onKey, test, WHILE } from '../support/by-hand.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';
import { busy, SAVES, saveOnClose, savesOf } from '../support/pages.js';
import { signalQuietly, sleep } from '../support/process.js';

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
  // Firefox, as it quits, sends no keepalive fetch to any server, and its beacons race the end of its network.
  const sent = name === 'firefox' ? ['message'] : SAVES;
  expect([await app.ended(), savesOf(app)]).toEqual([TAB_CLOSED, expect.arrayContaining(sent)]);
});

test('no beacon of ours goes ahead of the app’s, which would then need a new connection @not-chromium @not-webkit', async ({
  show,
}) => {
  const script = `let count = 0;
    const send = navigator.sendBeacon.bind(navigator);
    navigator.sendBeacon = (url, body) => ++count && send(url, body);
    onpagehide = () => lasttab.send('ahead', count)`;
  const { app, window } = await show(onKey(`${script}; lasttab.send('armed')`));
  await window.pressInPage('g');
  await app.event('message', { name: 'armed' });
  await window.press('ctrl+w');
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.all('message', { name: 'ahead' })).toMatchObject([{ data: 0 }]);
});

// Alone, since the stall must end within the 500 ms that Chromium allows a closing page.
test('the save also outlasts a stall of the browser’s network process @not-firefox @not-webkit @alone', async ({
  show,
}) => {
  const { app, window } = await show(`<script>${saveOnClose('pagehide', 0)}</script>`);
  const [network] = window.helpers('network.mojom.NetworkService');
  signalQuietly(network, 'SIGSTOP');
  await window.press('ctrl+w');
  await sleep(100);
  signalQuietly(network, 'SIGCONT');
  expect([await app.ended(), savesOf(app)]).toEqual([TAB_CLOSED, SAVES]);
});

test('a page that is too busy to say goodbye is lost as it closes @not-firefox @not-webkit', async ({
  show,
}) => {
  const scene = await show(onKey(`lasttab.send('busy'); ${busy(60_000)}`));
  const { app, window } = scene;
  await addTab(scene);
  await window.pressInPage('g');
  await app.event('message', { name: 'busy' });
  await window.press('ctrl+w');
  expect(await app.ended()).toEqual(LOST);
});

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

test('a page that closes itself is closed, and its saves arrive', async ({ show, name }) => {
  const scene = await show(onKey(`${saveOnClose('pagehide', 350)}; lasttab.send('save', 'ahead'); close()`));
  await addTab(scene);
  await scene.window.pressInPage('g');
  // Chromium gives this page no `pagehide`.
  const sent = name === 'chromium' ? ['ahead'] : ['ahead', ...SAVES];
  expect([await scene.app.ended(), savesOf(scene.app)]).toEqual([TAB_CLOSED, sent]);
});

test('a page that closes itself while hidden is closed', async ({ show }) => {
  const scene = await show(`<script>lasttab.on('count', () => close())</script>`);
  await hide(scene);
  await scene.app.fetch('/broadcast?count=1');
  expect(await scene.app.ended()).toEqual(TAB_CLOSED);
});

test('a close that was first called off in a dialog is a close @not-webkit', async ({ show }) => {
  const guard = `onbeforeunload = (event) => { event.preventDefault(); setTimeout(() => lasttab.send('stayed')) }`;
  const scene = await show(onKey(`${guard}; lasttab.send('armed')`));
  const { app, window } = scene;
  await addTab(scene);
  await window.pressInPage('g');
  await app.event('message', { name: 'armed' });
  for (const answer of ['Escape', 'Return']) {
    await window.press('ctrl+w');
    // The dialog is no window, and takes no key in its first moments.
    await sleep(2000);
    await window.press(answer);
    await app.event('message', { name: 'stayed' });
  }
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
