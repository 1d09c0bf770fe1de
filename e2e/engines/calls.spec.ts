// Calls, where the engines differ.
import { test } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';

test('what was pending when a page went into the back/forward cache settles after Back', async ({
  run,
  engine,
  elsewhere,
  cleanUp,
}) => {
  cleanUp(engine.reset);
  const app = await run.app({ api: true });
  const tab = await engine.open(app.url);
  await tab.read(`void (() => {
    window.codes = [];
    const note = (work) => work.then(() => codes.push('done'), ({ code }) => codes.push(code));
    addEventListener('pageshow', () => note(lasttab.api.echo()));
    note(lasttab.api.untilGone());
    note((async () => { for await (const _ of lasttab.api.ticks({})); })());
  })()`);
  await app.event('begun');
  await tab.go(`location.href = '${elsewhere}'`);
  await Promise.all([app.event('aborted'), app.event('released')]);
  await tab.start('history.back()');
  // An engine that did not keep the page has nothing pending.
  await tab.until(`window.lasttab?.state === 'connected' && (window.codes?.length ?? 3) === 3`);
  const codes = await tab.read('window.codes?.sort().join() ?? "not kept"');
  expect(codes).toMatch(
    test.info().project.name === 'chromium'
      ? /^done,reply-lost,reply-lost$/
      : /^(done,reply-lost,reply-lost|not kept)$/,
  );
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
