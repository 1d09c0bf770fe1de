// A page that goes, or tries to, while its tab stays open, in a real window of each engine.
import { LOST, onKey, READY, test, WHILE } from '../support/by-hand.js';
import { expect, expectStays } from '../support/fixtures.js';
import { busy } from '../support/pages.js';
import { sleep } from '../support/process.js';
import { statesOf } from '../support/scenarios.js';

const later = (code) => `<script>setTimeout(() => { ${code} }, 1000)</script>`;
const WAYS_OUT = {
  'location.replace': (to) => READY + later(`location.replace('${to}')`),
  'a refresh': (to) => `${READY}<meta http-equiv="refresh" content="1; url=${to}">`,
  'a redirect from the app’s own server': (to) => READY + later(`location.replace('/redirect?to=${to}')`),
  'location.replace to a slow site, as soon as it has loaded': (to) =>
    `<script>addEventListener('pageshow', () => location.replace('${to}?ms=1500'))</script>`,
  'location.replace, and is then busy until the next has come': (to) =>
    later(`location.replace('${to}'); setTimeout(() => { ${busy(1500)} })`),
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

test('a page that may not close itself stays', async ({ show }) => {
  const { app, window } = await show(
    onKey(`history.pushState(null, '', '#a'); close(); lasttab.send('tried')`),
  );
  await window.pressInPage('g');
  await app.event('message', { name: 'tried' });
  await expectStays(app, WHILE);
  expect(await statesOf(app)).toEqual(['connected']);
});

test('a page whose own close is called off in a dialog stays @not-webkit', async ({ show }) => {
  const guard = `onbeforeunload = (event) => event.preventDefault()`;
  const { app, window } = await show(onKey(`${guard}; close(); lasttab.send('stayed')`));
  await window.pressInPage('g');
  await sleep(2000);
  await window.press('Escape');
  await app.event('message', { name: 'stayed' });
  await expectStays(app, WHILE);
  expect(await statesOf(app)).toEqual(['connected']);
});

test('a page that a javascript: address replaces is away', async ({ show }) => {
  const { app, window } = await show(onKey(`location.href = 'javascript:"<title>text</title>"'`));
  await window.pressInPage('g');
  await window.shows('text');
  await expectStays(app, WHILE);
  expect(await statesOf(app)).toEqual(['away']);
});

test('so is one whose WebSocket is still opening @not-webkit', async ({ show, elsewhere }) => {
  const hanging = `${elsewhere.replace('http', 'ws')}?ms=60000`;
  const prelude = `WebSocket = class extends WebSocket { constructor() { super('${hanging}') } }`;
  const { app, window } = await show(onKey(`location.href = 'javascript:"<title>text</title>"'`), {
    prelude,
  });
  await window.pressInPage('g');
  await window.shows('text');
  await expectStays(app, WHILE);
  expect(await statesOf(app)).toEqual(['away']);
});
