// A folder is served as the generators of sites expect.
import { symlinkSync } from 'node:fs';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { connected, expect, openTab, test } from '../support/fixtures.js';
import { backend } from '../support/process.js';
import { rawRequest } from '../support/wire.js';

const ISOLATION = ['Cross-Origin-Opener-Policy: same-origin', 'Cross-Origin-Embedder-Policy:require-corp'];

test('clean addresses find their pages, and the folder’s 404.html is its not-found page', async ({
  run,
  folder,
}) => {
  folder.write({
    'index.html': 'home',
    '404.html': 'lost',
    'guide/start.html': 'start',
    'guide.html': 'guide',
  });
  folder.write({ both: 'file', 'both.html': 'page', '.hidden.html': 'SECRET' });
  const answers = async (...args) => {
    const app = await run.serve([folder.path, '--no-auth', ...args]);
    const ask = async (path) => {
      const { status, text } = await rawRequest(app.port, path);
      return `${status} ${/<h1>(.*?)</.exec(text)?.[1] ?? text.replace(/<script.*script>/, '')}`;
    };
    return Promise.all(['/guide/start', '/guide', '/both', '/none', '/none.js', '/.hidden'].map(ask));
  };
  expect(await answers()).toEqual(['200 start', '200 guide', '200 file', '404 lost', '404 lost', '404 lost']);
  expect(await answers('--spa')).toEqual([
    '200 home',
    '200 home',
    '200 file',
    '200 home',
    '404 Not found',
    '404 Not found',
  ]);
});

test('--header isolates a page, from a folder and from a command', async ({ run, folder, context }) => {
  const flags = [...ISOLATION, 'Link: <a>', 'Link: <b>'].flatMap((header) => ['--header', header]);
  for (const source of [[folder.write({ 'index.html': '', 'a.js': '' })], ['--', ...backend()]]) {
    const app = await run.serve([...flags, ...source]);
    const page = await openTab(context, app.url, 2);
    const seen = await page.evaluate(async () => [
      crossOriginIsolated,
      (await fetch('/a.js')).headers.get('link'),
    ]);
    expect(seen).toEqual([true, '<a>, <b>']);
  }
});

test('a malformed header is refused', async ({ run }) => {
  for (const header of ['No-Colon', 'Two Words: x', ': x', 'A: b\r\nC: d', 'Content-Length: 1']) {
    const cli = run.cli(['--header', header]);
    expect([(await cli.ended()).code, cli.stderr]).toEqual([
      2,
      expect.stringMatching(/^lasttab: --header takes.*\n$/),
    ]);
  }
  await expect(run.app({ headers: { a: 'b\nc' } })).rejects.toThrow('"headers" must be');
});

test('the manifest that a page links loads with no cookie, and nothing else does', async ({
  run,
  folder,
  context,
}) => {
  const page = '<!doctype html><link rel="manifest" href="/app.json?v=1">';
  folder.write({ 'index.html': page, 'app.json': '{"name":"Mine"}', 'manifest.json': '"SECRET"' });
  const app = await run.serve([folder.path]);
  const session = await context.newCDPSession(await openTab(context, app.url));
  expect((await session.send('Page.getAppManifest')).data).toBe('{"name":"Mine"}');
  const headers = { 'sec-fetch-dest': 'manifest', 'sec-fetch-site': 'same-origin' };
  const others = ['/manifest.json', '/', '/app.json'].map((path) => rawRequest(app.port, path, { headers }));
  expect((await Promise.all(others)).map(({ status }) => status)).toEqual([401, 401, 401]);
  const client = await rawRequest(app.port, '/__lasttab/client.js', { headers });
  expect(client.text).toMatch(/\}\)\(\)$/);
});

test('the page’s DOM and text are as the app wrote them', async ({ run, folder, context }) => {
  const html =
    '<html><head>\n<meta name="description" content="charset=koi8-r">\n<title>café</title>\n</head><body></body></html>';
  const app = await run.serve([folder.write({ 'index.html': `<!doctype html>${html}` })]);
  const page = await openTab(context, app.url);
  expect(await page.evaluate(() => document.documentElement.outerHTML)).toBe(html);
});

test('a sandboxed frame’s script and a cross-site form post are refused, with one notice each', async ({
  run,
  folder,
  context,
  serve,
}) => {
  const frame = '<iframe sandbox="allow-scripts" src="frame.html"></iframe>';
  folder.write({ 'index.html': frame + frame, 'frame.html': '<script src="a.js"></script>', 'a.js': '' });
  const app = await run.app({ root: folder.path });
  await connected(await openTab(context, app.url));
  const form = `<!doctype html><form method="post" action="${app.origin}/save"><button>Go</button></form>`;
  const provider = `http://localhost:${await serve((_req, res) => res.end(form))}/`;
  const page = await context.newPage();
  for (const _ of [0, 1]) {
    await page.goto(provider);
    await page.getByRole('button').click();
    await expect(page.getByRole('heading')).toHaveText('Request refused');
  }
  expect(app.all('notice', { code: 'refused' }).map(({ message }) => message)).toEqual([
    expect.stringMatching(/refused.*sandboxed frame.*inline/),
    expect.stringMatching(/form post.*refused.*response_mode=query/),
  ]);
});

test('pnpm’s links are followed into its store, where dotfiles stay hidden', async ({ run, folder }) => {
  const home = '.pnpm/lib@1.0.0/node_modules/lib';
  folder.write({ 'index.html': '', '.env': 'SECRET', 'node_modules/.pnpm/lock.yaml': 'SECRET' });
  folder.write({ [`node_modules/${home}/a.js`]: 'code', [`node_modules/${home}/.npmrc`]: 'SECRET' });
  const links = {
    lib: home,
    store: '.pnpm',
    [`${home}/rc`]: '.npmrc',
    [`${home}/env`]: '../../../../../.env',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, folder.at(`node_modules/${name}`));
  const app = await run.serve([folder.path]);
  expect(await (await app.fetch('/node_modules/lib/a.js')).text()).toBe('code');
  for (const path of [`${home}/a.js`, 'lib/.npmrc', 'lib/rc', 'lib/env', 'store/lock.yaml'])
    expect((await app.fetch(`/node_modules/${path}`)).status, path).toBe(404);
});

test('a build’s compressed parts are unpacked by the browser, and archives are not', async ({
  run,
  folder,
  context,
}) => {
  const wasm = Buffer.from('0061736d01000000', 'hex');
  const packed = gzipSync('ran = true');
  folder.write({
    'index.html': '<script src="app.js.gz"></script>',
    'app.js.gz': packed,
    'app.wasm.br': brotliCompressSync(wasm),
  });
  folder.write({ 'all.tar.gz': packed, 'rows.json.gz': packed });
  const app = await run.serve([folder.path, '--no-auth']);
  const page = await openTab(context, app.url);
  expect(await page.evaluate(() => WebAssembly.compileStreaming(fetch('app.wasm.br')).then(() => ran))).toBe(
    true,
  );
  for (const [path, headers, bytes] of [
    ['/all.tar.gz', {}, packed],
    ['/rows.json.gz', {}, packed],
    ['/app.js.gz', { 'sec-fetch-mode': 'navigate' }, packed],
    ['/app.wasm.br', { 'accept-encoding': 'gzip' }, wasm],
  ]) {
    const got = await rawRequest(app.port, path, { headers });
    expect([got.bytes, got.headers['content-encoding']], path).toEqual([bytes, undefined]);
  }
});
