// A document that the browser shows gets the client. HTML that it reads as data is left as it is.
import { test } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';

const LETTER = '<!doctype html><title>letter</title><p>The user wrote this.';

test.beforeEach(({ engine, cleanUp }) => cleanUp(engine.reset));

test('HTML that a page or a worker reads is unchanged, and is still a page afterwards', async ({
  engine,
  run,
  serve,
}) => {
  const port = await serve((req, res) => {
    if (req.url === '/reader.js')
      return res
        .setHeader('content-type', 'text/javascript')
        .end(`fetch('/letter').then((got) => got.text()).then(postMessage)`);
    res.writeHead(200, { 'content-type': 'text/html', 'cache-control': 'max-age=600' }).end(LETTER);
  });
  const app = await run.serve(['--target', `127.0.0.1:${port}`]);
  const tab = await engine.open(app.url);
  await tab.start(`
    const read = (accept) => fetch('/letter', { headers: { accept } }).then((got) => got.text());
    const inWorker = new Promise((resolve) => { new Worker('/reader.js').onmessage = ({ data }) => resolve(data) });
    Promise.all([read('text/html, */*; q=0.01'), read('text/html, application/xhtml+xml'), inWorker]).then((all) => { window.got = all })`);
  expect(await tab.until('window.got')).toEqual([LETTER, LETTER, LETTER]);
  await tab.go(`location.href = '/letter'`);
  expect(await tab.read('window.lasttab?.state')).toBe('connected');
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('an XHTML page whose doctype declares entities gets the client', async ({ engine, run, folder }) => {
  const book = `<?xml version="1.0"?><!DOCTYPE html [ <!ENTITY dash "-"> ]>
    <html xmlns="http://www.w3.org/1999/xhtml"><head><title>book</title></head><body>a&dash;b</body></html>`;
  const app = await run.serve([folder.write({ 'index.html': '', 'book.xhtml': book })]);
  const tab = await engine.open(app.url.replace('/?', '/book.xhtml?'));
  expect(await tab.read('[document.body.textContent, lasttab.state]')).toEqual(['a-b', 'connected']);
});

test('--localhost opens the app by that name, on both of its addresses', async ({ engine, run, folder }) => {
  const app = await run.serve([folder.write({ 'index.html': '' }), '--localhost']);
  const tab = await engine.open(app.url);
  expect(await tab.read('location.hostname')).toBe('localhost');
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
