// One table of scenarios for Chromium, Firefox and WebKit. Each ends the same way: the app is still there
// with one tab, and closing that tab ends it with no wait left over.

import { test } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';
import { savesOf } from '../support/pages.js';
import { SCENARIOS, STALL, statesOf } from '../support/scenarios.js';
import { forwardTo } from '../support/wire.js';

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  const { act = scenario, options = {}, forwarded = false } = scenario;
  test(`stays through ${name}`, async ({ engine, elsewhere, run, serve, cleanUp }) => {
    test.setTimeout(90_000 + STALL);
    cleanUp(engine.reset);
    const app = await run.app(options);
    const forward = forwardTo(app.port);
    const url = forwarded ? app.url.replace(`:${app.port}/`, `:${await serve(forward)}/`) : app.url;
    const scene = { app, engine, run, forward, elsewhere, tab: await engine.open(url) };
    await act(scene);

    await app.tabs(1);
    await scene.tab.until('window.lasttab?.channels.includes("websocket")');
    await expect.poll(() => statesOf(app)).toEqual(['connected']);
    await scene.tab.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

const BOUNDS = {
  'away-timeout': {
    options: { awayTimeout: 1500 },
    act: ({ tab }) => tab.start('location.href = "/plain.txt"'),
  },
  'heartbeat-missed': { options: { heartbeatTimeout: 3000 }, act: ({ engine }) => engine.signal('SIGSTOP') },
};

for (const [reason, { options, act }] of Object.entries(BOUNDS)) {
  test(`says once what it waits for, and ends with ${reason}`, async ({ engine, run, cleanUp }) => {
    cleanUp(engine.reset);
    cleanUp(() => engine.signal('SIGCONT'));
    const app = await run.app(options);
    await act({ app, engine, tab: await engine.open(app.url) });
    expect(await app.ended()).toEqual({ code: 0, reason });
    const kind = reason === 'heartbeat-missed' ? 'silent' : 'away';
    expect(app.all('waiting', { for: kind })).toHaveLength(1);
  });
}

test('a closing page’s last word comes after a listener that the app added late', async ({
  engine,
  run,
  cleanUp,
}) => {
  cleanUp(engine.reset);
  const app = await run.app();
  const tab = await engine.open(app.url);
  await tab.read(`void ((send, sent) => {
    navigator.sendBeacon = (url, body) => sent.push(body) && send(url, body);
    addEventListener('pagehide', () => send('/save?ms=0', /"last"/.test(sent) ? 'after' : 'before'));
  })(navigator.sendBeacon.bind(navigator), [])`);
  await tab.close();
  expect([await app.ended(), savesOf(app)]).toEqual([TAB_CLOSED, ['before']]);
});
