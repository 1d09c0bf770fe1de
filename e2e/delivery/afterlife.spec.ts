// A closing page may run a few more tasks, and be ended in any of them. That must not pass for lost work.
// A real close hits these moments only now and then, so here the page is told that it is going, and then stays.
import { test } from '../support/calls.js';
import { expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { sleep } from '../support/process.js';

const LEAVE = `Object.defineProperty(document, 'hidden', { value: true });
  dispatchEvent(new Event('beforeunload'));
  dispatchEvent(new PageTransitionEvent('pagehide'))`;
const NO_SECOND_TRY = 'window.fetch = () => new Promise(() => {})';

const ENDS = {
  'its socket is dead': 'WebSocket.prototype.send = () => {}',
  'it ends after one write': `const { send } = WebSocket.prototype;
    navigator.sendBeacon = () => true;
    WebSocket.prototype.send = function (data) {
      WebSocket.prototype.send = () => {};
      send.call(this, data);
    }`,
};

for (const [how, end] of Object.entries(ENDS)) {
  test(`a timer’s call after the last goodbye runs, though ${how}`, async ({ app, tab, context }) => {
    const leaving = await openTab(context, app.url, 2);
    await leaving.evaluate(
      `${LEAVE}; ${NO_SECOND_TRY}; ${end}; setTimeout(() => lasttab.api.keep('abc').catch(() => {}))`,
    );
    await app.event('kept', { size: 3 });
    await leaving.close();
    await tab.close();
    expect([await app.ended(), app.all('kept').length, app.all('error')]).toEqual([TAB_CLOSED, 1, []]);
  });
}

test('a page that has left hears no event, until it is shown again', async ({ app, tab, context }) => {
  const leaving = await openTab(context, app.url, 2);
  await leaving.evaluate(`window.got = []; lasttab.on('count', ({ n }) => got.push(n)); ${LEAVE}`);
  await app.fetch('/broadcast?count=2');
  await sleep(300);
  expect(await leaving.evaluate('got')).toEqual([]);
  await leaving.evaluate(`dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }))`);
  await expect.poll(() => leaving.evaluate('got')).toEqual([0, 1]);
  await leaving.close();
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
