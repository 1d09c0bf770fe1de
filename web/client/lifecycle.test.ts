import { expect, test } from 'vitest';
import { engineOf } from './engine.js';
import { newLife, step } from './lifecycle.js';

const ENGINES = {
  chromium: engineOf({ vendor: 'Google Inc.' }),
  'driven chromium': engineOf({ vendor: 'Google Inc.', webdriver: true }),
  firefox: engineOf({ vendor: '' }),
  webkit: engineOf({ vendor: 'Apple Computer, Inc.' }),
  unknown: engineOf({ vendor: 'Another' }),
};
const CALM = { disturbed: false, objected: false };
const MINUTE = 60_000;

const ask = (fields) => ({ type: 'beforeunload', ...CALM, ...fields });
const hide = (fields) => ({ type: 'pagehide', persisted: false, neverCut: false, ...CALM, ...fields });
const hidden = { type: 'visibility', hidden: true };
const objected = { objected: true };

/** A number among the events is a pause. */
function play(engine, events, life = newLife(false, undefined)) {
  const actions = [];
  let now = 0;
  for (const event of [{ type: 'start' }, ...events]) {
    if (typeof event === 'number') now += event;
    else {
      const [next, action] = step(life, event, now, ENGINES[engine]);
      life = next;
      if (action) actions.push(action);
    }
  }
  return { life, actions };
}

test.each([
  ['chromium', 'closed', [ask(), hide()]],
  ['chromium', 'closed', [hidden, 20 * MINUTE, ask(), ask(), hide()]],
  ['chromium', 'navigating', [ask(), { type: 'pageswap' }, hide()]],
  ['chromium', 'navigating', [ask(), hide({ persisted: true })]],
  ['chromium', 'navigating', [hide()]],
  ['chromium', 'unloaded', [hidden, MINUTE, hide()]],
  ['driven chromium', 'closed', [hide()]],
  ['driven chromium', 'navigating', [{ type: 'script-link', running: true }, hide()]],
  [
    'driven chromium',
    'closed',
    [...[true, false].map((running) => ({ type: 'script-link', running })), hide()],
  ],
  ['webkit', 'closed', [hidden, 20 * MINUTE, ask(), hide()]],
  ['webkit', 'navigating', [ask(), hide({ disturbed: true })]],
  ['webkit', 'navigating', [ask(), { type: 'attempt-expired' }, hide()]],
  ['webkit', 'navigating', [hide()]],
  ['webkit', 'closed', [hide({ neverCut: true })]],
  ['webkit', 'closed', [hidden, 20 * MINUTE, hide({ neverCut: true })]],
  ['webkit', 'navigating', [hide({ neverCut: true, persisted: true })]],
  ['firefox', 'navigating', [ask(), hide({ disturbed: true })]],
  ['firefox', 'closed', [ask(), 110, hide()]],
  ['firefox', 'closed', [hidden, 9 * MINUTE, ask(), 8, hide()]],
  [
    'firefox',
    'closed',
    [hidden, 20 * MINUTE, { type: 'visibility', hidden: false }, hidden, ask(), 8, hide()],
  ],
  ['firefox', 'closed-unless-memory-is-low', [hidden, 11 * MINUTE, ask(), 110, hide()]],
  ['firefox', 'unloaded', [hidden, 11 * MINUTE, ask(), 34, hide()]],
  // Unload Tab: hidden, in view, and with a dialog.
  ['firefox', 'unloaded', [hidden, MINUTE, ask(), 15, ask(), 15, hide()]],
  ['firefox', 'unloaded', [ask(), 50, ask(), 20, hide()]],
  ['firefox', 'unloaded', [ask(), 9000, ask(objected), 15, hide(objected)]],
  // A close after a download, after a link to a mail program, and after "Stay on page".
  ['firefox', 'closed', [ask(), 500, ask({ disturbed: true }), 110, hide()]],
  ['firefox', 'closed', [ask(), 2000, ask(), 110, hide()]],
  ['firefox', 'closed', [ask(), 1000, ask(objected), 900, hide(objected)]],
  ['firefox', 'closed', [ask(), 1000, ask(objected), 110, hide()]],
  // `window.close()`: by itself, with the probe cut off, and from a `javascript:` link.
  ['chromium', 'closed', [ask(), { type: 'closed-itself' }, hidden]],
  ['webkit', 'closed', [ask(), { type: 'closed-itself' }, hide({ disturbed: true })]],
  ['firefox', 'closed', [{ type: 'script-link', running: true }, ask(), { type: 'closed-itself' }, hide()]],
  ['unknown', 'navigating', [hide()]],
  ['unknown', 'unloaded', [hidden, 11 * MINUTE, ask(), hide()]],
])('in %s the page is %s after %j', (engine, departure, events) => {
  expect(play(engine, events).life.departure).toBe(departure);
});

test('a reload in the background does not bring its tab into view', () => {
  expect(play('firefox', [ask(), 15, hide()], newLife(true, -11 * MINUTE)).life.departure).toBe('unloaded');
});

test('each goodbye is said once, and a page that comes back starts afresh', () => {
  const done = { type: 'listeners-done' };
  const away = [done, ask(), { type: 'pageswap' }, hide({ persisted: true }), hide(), hidden, done, done];
  const { life, actions } = play('chromium', [...away, { type: 'pageshow', hidden: false }, ask(), hide()]);
  expect([actions, life.departure]).toEqual([
    ['connect', 'first-goodbye', 'last-goodbye', 'connect', 'first-goodbye'],
    'closed',
  ]);
});
