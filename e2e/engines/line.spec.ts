// Events and messages, on the line that calls use.
import { test } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';
import { NO_WEBSOCKETS, pageUrl } from '../support/pages.js';

/** What `code`, the body of an async function, returns in the page. */
async function outcomeOf(tab, code) {
  await tab.start(`(async () => { ${code} })().catch(String).then((value) => { window.outcome = [value] })`);
  await tab.until('window.outcome');
  return JSON.parse(await tab.read('JSON.stringify(outcome[0])'));
}

for (const [channel, prelude] of Object.entries({
  'a WebSocket': undefined,
  'a stream alone': NO_WEBSOCKETS,
}))
  test.describe(`with ${channel}`, () => {
    test.beforeEach(({ engine, cleanUp }) => cleanUp(engine.reset));

    test('messages and events carry what calls carry, and refuse what they refuse', async ({
      run,
      engine,
    }) => {
      const tab = await engine.open((await run.app({ prelude })).url);
      const outcome = await outcomeOf(
        tab,
        `const back = new Promise((resolve) => lasttab.on('back', resolve));
        lasttab.send('back', { at: new Date(5), map: new Map([[1, NaN]]), bytes: new Uint8Array(5000).fill(7), text: 'a\\n\\tb' });
        const { at, map, bytes, text } = await back;
        const codeOf = (value) => { try { lasttab.send('back', value) } catch ({ code }) { return code } };
        const refused = [new (class Row {})(), Object.assign(new Uint8Array(2), { a: 1 }), new Uint8Array(17 * 2 ** 20)];
        return [at.getTime(), String(map.get(1)), bytes[4999], text, ...refused.map(codeOf)];`,
      );
      expect(outcome).toEqual([5, 'NaN', 7, 'a\n\tb', 'invalid-value', 'invalid-value', 'too-large']);
    });

    test('an event does not overtake a reply, of any size', async ({ run, engine }) => {
      const tab = await engine.open((await run.app({ api: true, prelude })).url);
      const outcome = await outcomeOf(
        tab,
        `const shown = [];
        lasttab.on('version', (version) => shown.push(version));
        const show = async (reading) => shown.push((await (async () => await reading)()).version);
        for (let round = 0; round < 20; round++) {
          const reading = round % 2 ? lasttab.api.read() : lasttab.api.echo({ version: 'old' });
          await Promise.all([show(reading), lasttab.api.edit(round % 4 < 2 ? 0 : -1)]);
        }
        return shown.join();`,
      );
      expect(outcome).toBe(`${Array(20).fill('old,new')}`);
    });

    test('20,000 messages in a loop all arrive, in order', async ({ run, engine }) => {
      const app = await run.app({ api: true, prelude });
      const tab = await engine.open(app.url);
      await outcomeOf(
        tab,
        `for (let n = 0; n < 20000; n++) lasttab.send('row', n); return lasttab.api.echo(1);`,
      );
      await tab.close();
      expect(await app.ended()).toEqual(TAB_CLOSED);
      expect(app.all('message').map(({ data }) => data)).toEqual([...Array(20_000).keys()]);
    });

    test('an event that is sent as the tab connects waits for the page’s modules', async ({
      run,
      engine,
    }) => {
      const app = await run.app({ greets: true, prelude });
      const listen = `lasttab.on('greeting', (count) => { window.greeting = count })`;
      const module = `/page?content-type=text/javascript&body=${encodeURIComponent(listen)}`;
      const slow = JSON.stringify(`/redirect?ms=800&to=${encodeURIComponent(module)}`);
      for (const [at, load] of [`import ${slow}`, `import(${slow})`].entries()) {
        const tab = await engine.open(pageUrl(app, `<script type="module">${load}</script>`));
        await tab.until('window.greeting');
        expect(await tab.read('greeting')).toBe(at + 1);
      }
    });

    test('a notice shows while the server hangs with something unconfirmed', async ({ run, engine }) => {
      const app = await run.app({ prelude });
      const tab = await engine.open(app.url);
      const notice = `document.getElementById('lasttab-notice')`;
      app.signal('SIGSTOP');
      try {
        await tab.start(`lasttab.send('draft')`);
        await tab.until(`${notice}?.textContent.includes('not answering')`);
      } finally {
        app.signal('SIGCONT');
      }
      await app.event('message', { name: 'draft' });
      await tab.until(`!${notice}`);
    });
  });
