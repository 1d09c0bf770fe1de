// Serving a folder, and adding the client to pages as people really write them.
import { symlinkSync } from 'node:fs';
import { connected, expect, openTab, test } from '../support/fixtures.js';
import { rawRequest } from '../support/wire.js';

const TAG = '<script src="/__lasttab/client.js"></script>';
const AS_PAGE = { accept: 'text/html' };
const TEXT = 'café €';
const utf16 = (text) => Buffer.from(text, 'utf16le');
const ansi = (text) => Buffer.from(text.replace('€', '\x80'), 'latin1');

const SAVED = {
  'no head.html': [`<!doctype html><p>${TEXT}`, 'UTF-8'],
  'UPPER.HTM': [`<!DOCTYPE HTML>\r\n<HTML><HEAD><TITLE>x</TITLE></HEAD><BODY><P>${TEXT}`, 'UTF-8'],
  'bom.html': [`\ufeff<!doctype html><p>${TEXT}`, 'UTF-8'],
  'utf16le.html': [utf16(`\ufeff<!doctype html><head></head><p>${TEXT}`), 'UTF-16LE'],
  'utf16be.html': [utf16(`\ufeff<!doctype html><head></head><p>${TEXT}`).swap16(), 'UTF-16BE'],
  'declared.html': [
    ansi(`<!doctype html><meta http-equiv=Content-Type content="text/html; charset=windows-1252"><p>${TEXT}`),
    'windows-1252',
  ],
  'undeclared.html': [ansi(`<!doctype html><p>${TEXT}`), 'windows-1252'],
  'commented.html': [
    `<!-- <head><meta charset="koi8-r"> --><!doctype html><!-- <head> --><header><p>${TEXT}`,
    'UTF-8',
  ],
  'base.html': [`<!doctype html><base href="http://localhost:1/"><p>${TEXT}`, 'UTF-8'],
  'meta policy.html': [
    `<!doctype html><meta http-equiv="Content-Security-Policy" content="default-src 'none'"><p>${TEXT}`,
    'UTF-8',
  ],
  'dossier été/100% à #1.html': [`<!doctype html><p>${TEXT}`, 'UTF-8'],
};

test('saved pages get the client, and keep their text, doctype and charset', async ({
  run,
  folder,
  context,
}) => {
  folder.write({
    'index.html': '',
    ...Object.fromEntries(Object.entries(SAVED).map(([name, [bytes]]) => [name, bytes])),
  });
  const app = await run.serve([folder.path]);
  const page = await openTab(context, app.url);
  for (const [name, [, charset]] of Object.entries(SAVED)) {
    await page.goto(`${app.origin}/${name.split('/').map(encodeURIComponent).join('/')}`);
    await connected(page);
    const seen = await page.evaluate(() => [
      document.body.textContent,
      document.compatMode,
      document.characterSet,
    ]);
    expect(seen, name).toEqual([TEXT, 'CSS1Compat', charset]);
  }
});

test('a handler’s pages get the client: compressed, untyped, or under a policy', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  const policy = (value) => `/page?${new URLSearchParams({ 'content-security-policy': value })}`;
  for (const path of [
    '/page',
    '/page?content-encoding=gzip',
    '/page?content-encoding=br',
    '/untyped',
    policy("script-src 'self'"),
    policy("default-src 'none'"),
    policy("script-src 'nonce-abc' 'strict-dynamic'; require-trusted-types-for 'script'"),
    policy("default-src 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"),
  ]) {
    await page.goto(app.origin + path);
    await connected(page, 2);
    expect(await page.evaluate(() => [document.body.textContent, document.compatMode]), path).toEqual([
      'café',
      'CSS1Compat',
    ]);
  }
});

test('a streamed page connects before its end has been written', async ({ run, context }) => {
  const app = await run.app();
  const page = await openTab(context, app.url);
  await page.goto(`${app.origin}/streamed`, { waitUntil: 'commit' });
  await connected(page);
  app.signal('SIGUSR2');
  await expect(page.locator('p')).toHaveText(['café', 'end']);
});

test('fetched fragments and downloads are left as they are', async ({ run }) => {
  const app = await run.app();
  const text = async (path, headers) => (await app.fetch(path, { headers })).text();
  expect(await text('/page?body=<li>x', { 'sec-fetch-dest': 'empty' })).toBe('<li>x');
  expect(await text('/page?body=<li>x&content-disposition=attachment', AS_PAGE)).toBe('<li>x');
  expect(await text('/page?body=<li>x')).toBe('<li>x');
  expect(await text('/page?body=<li>x', { accept: 'text/html, */*; q=0.01' })).toBe('<li>x');
  expect(await text('/page?body=<li>x', AS_PAGE)).toBe(`${TAG}<li>x`);
});

test('a handler that throws gets a 500 and an error event, and nothing is printed', async ({ run }) => {
  const app = await run.app();
  expect((await app.fetch('/throw')).status).toBe(500);
  await app.event('error', { code: 'handler-failed', message: 'GET /throw failed: boom' });
  expect(app.stderr).toBe('');
});

test('files have their types, ranges and indexes, and HTML is never stale', async ({ run, folder }) => {
  const types = {
    'a.mjs': 'javascript',
    'a.css': 'text/css',
    'a.wasm': 'application/wasm',
    'a.svg': 'image/svg+xml',
    'é %41?.txt': 'text/plain',
  };
  folder.write({ 'index.html': 'one', 'sub/index.htm': 'sub', 'empty/a.txt': '' });
  for (const name of Object.keys(types)) folder.write({ [name]: '0123456789' });
  const app = await run.serve(['--no-auth'], { cwd: folder.path });
  const get = (path, headers) => rawRequest(app.port, path, { headers });

  for (const [name, type] of Object.entries(types)) {
    expect((await get(`/${encodeURIComponent(name)}`)).headers['content-type']).toContain(type);
  }
  expect(await get('/a.css', { range: 'bytes=2-4' })).toMatchObject({ status: 206, text: '234' });
  expect((await get('/a.css', { 'if-none-match': (await get('/a.css')).headers.etag })).status).toBe(304);
  expect((await get('/sub?x=1')).headers.location).toBe('/sub/?x=1');
  expect((await get('/sub/', AS_PAGE)).text).toBe(`${TAG}sub`);
  for (const path of ['/empty/', '/missing']) expect((await get(path)).status).toBe(404);

  const { headers } = await get('/', AS_PAGE);
  expect([headers['cache-control'], headers.etag, headers['last-modified']]).toEqual([
    'no-cache',
    undefined,
    undefined,
  ]);
  folder.write({ 'index.html': 'two' });
  expect((await get('/', AS_PAGE)).text).toBe(`${TAG}two`);
});

test('no dotfile, nothing outside the folder, and no crash on a malformed address', async ({
  run,
  folder,
}) => {
  folder.write({
    'secret.txt': 'SECRET',
    '.app-2/x.txt': 'SECRET',
    '.app/index.html': 'app',
    '.app/ok.txt': 'ok',
    '.app/.env': 'SECRET',
    '.app/.git/config': 'SECRET',
  });
  const links = {
    'out.txt': '../secret.txt',
    up: '..',
    beside: '../.app-2',
    'env.txt': '.env',
    loop: 'loop',
    'in.txt': 'ok.txt',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, folder.at(`.app/${name}`));
  const app = await run.serve([folder.at('.app'), '--no-auth']);

  const hidden =
    '/.env /%2eenv /.git/config /../secret.txt /%2e%2e%2fsecret.txt /..%5csecret.txt /out.txt /up/secret.txt /beside/x.txt /env.txt /loop /ok.txt%00';
  for (const path of hidden.split(' ')) expect((await rawRequest(app.port, path)).status, path).toBe(404);
  for (const path of ['/%', '/%ff']) expect((await rawRequest(app.port, path)).status, path).toBe(400);
  for (const path of ['*', 'http://[/', '/__lasttab/constructor', '/__lasttab/events?order=x']) {
    expect([400, 404], path).toContain((await rawRequest(app.port, path)).status);
  }
  expect((await rawRequest(app.port, '/in.txt')).text).toBe('ok');
});

test('--spa answers routes with the index, and missing files with 404', async ({ run, folder }) => {
  const app = await run.serve([folder.write({ 'index.html': 'app' }), '--spa']);
  expect(await (await app.fetch('/users/7')).text()).toBe('app');
  expect(await (await app.fetch('/users/j.doe', { headers: { accept: 'text/html' } })).text()).toBe(
    `${TAG}app`,
  );
  expect((await app.fetch('/missing.js')).status).toBe(404);
});

test('a single file is served at the root, with its folder', async ({ run, folder }) => {
  folder.write({ 'my förm.html': 'form', 'index.html': 'index', 'a.css': 'css' });
  const app = await run.serve([folder.at('my förm.html')]);
  expect([
    await (await app.fetch('/', { headers: AS_PAGE })).text(),
    await (await app.fetch('/a.css')).text(),
  ]).toEqual([`${TAG}form`, 'css']);
});

test('conditions on a change reach the app, whatever the request accepts', async ({ run, serve }) => {
  const port = await serve((req, res) => res.end(`${req.headers['if-none-match']}`));
  const app = await run.serve(['--target', `127.0.0.1:${port}`]);
  const seen = async (method, headers) =>
    (await app.fetch('/', { method, headers: { 'if-none-match': '*', ...AS_PAGE, ...headers } })).text();
  expect([await seen('PUT'), await seen('POST'), await seen('GET', { 'sec-fetch-dest': 'empty' })]).toEqual([
    '*',
    '*',
    '*',
  ]);
});

test('cookies of 200 KB are no obstacle', async ({ run }) => {
  const app = await run.app({ auth: false });
  const headers = { cookie: `other=${'x'.repeat(200_000)}` };
  expect((await rawRequest(app.port, '/', { headers })).status).toBe(200);
});
