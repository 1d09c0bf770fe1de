// One main.ts for development and release: the option `vite`.
import { symlinkSync } from 'node:fs';
import { connected, expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, sleep, sparePort } from '../support/process.js';
import { copyPackage, expectHotUpdate, linkPackage, NOTES, VITE } from '../support/vite.js';
import { rawRequest } from '../support/wire.js';

function project(folder) {
  linkPackage(folder);
  symlinkSync(inRepo('node_modules/vite'), folder.at('node_modules/vite'));
  return folder.write(NOTES);
}

const TSX = inRepo('node_modules/tsx/dist/cli.mjs');
const start = async (run, cwd, ...args) =>
  run.node([TSX, ...args], { cwd, env: { PORT: `${await sparePort()}` } });

test('Vite serves the folder on our port, behind the token, with the project’s config and hot updates', async ({
  run,
  folder,
  context,
}) => {
  const app = await (await start(run, project(folder), 'main.ts', '--dev')).ready();
  const page = await context.newPage();
  const ports = new Set();
  page.on('websocket', (socket) => ports.add(Number(new URL(socket.url()).port)));
  await expectHotUpdate(page, app.url, folder);
  expect([
    [...ports],
    (await rawRequest(app.port, '/main.ts')).status,
    (await app.fetch('/none')).status,
  ]).toEqual([[app.port], 401, 404]);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('under tsx watch, an edit to the back end keeps the tab', async ({ run, folder, context }) => {
  const app = await (await start(run, project(folder), 'watch', 'main.ts', '--dev')).ready();
  const page = await openTab(context, app.url);
  await expect(page.locator('p')).toHaveText('configured first one');
  folder.edit('main.ts', folder.read('main.ts').replace('first', 'later'));
  await expect(page.locator('p')).toHaveText('configured later one');
  await connected(page);
  expect(app.all('ready').map(({ url }) => url)).toEqual([app.url, app.url]);
});

test('with vite: false the built pages are served, and pages that are not built are an error', async ({
  run,
  folder,
  context,
}) => {
  const cwd = project(folder);
  const early = await start(run, cwd, 'main.ts');
  expect([(await early.ended()).code, early.stderr]).toEqual([1, expect.stringContaining('Run vite build')]);
  await run.node([VITE, 'build'], { cwd }).ended();
  const app = await (await start(run, cwd, 'main.ts')).ready();
  await expect((await openTab(context, app.url)).locator('p')).toHaveText('configured first one');
});

test('a Vite that is missing, or cannot start, is a clear error', async ({ run, folder }) => {
  copyPackage(folder);
  const cwd = folder.write({ ...NOTES, 'vite.config.js': 'throw new Error("a slip")' });
  const missing = await start(run, cwd, 'main.ts', '--dev');
  expect([(await missing.ended()).code, missing.stderr]).toEqual([
    1,
    expect.stringContaining('npm install --save-dev vite'),
  ]);
  symlinkSync(inRepo('node_modules/vite'), folder.at('node_modules/vite'));
  const broken = await start(run, cwd, 'main.ts', '--dev');
  expect([(await broken.ended()).code, broken.stderr]).toEqual([
    1,
    expect.stringContaining('Vite could not start: a slip'),
  ]);
});

const PLAIN = {
  'main.mjs': `import { launch } from 'lasttab';
    const app = await launch({ root: 'web', vite: process.argv.includes('--dev'), api: { word: () => 'first' }, port: Number(process.env.PORT) });
    app.on('notice', (notice) => console.log(JSON.stringify({ event: 'notice', ...notice })));
    console.log(JSON.stringify({ event: 'ready', url: app.url }));`,
  'vite.config.js': `export default { define: { CONFIGURED: '"configured"' } };`,
};
const startPlain = async (run, cwd, ...args) =>
  run.node(args, { cwd, env: { PORT: `${await sparePort()}` } }).ready();

test('under node --watch, Vite’s draft of its config restarts nothing, and an edit does', async ({
  run,
  folder,
  context,
}) => {
  const cwd = project(folder);
  folder.write(PLAIN);
  const app = await startPlain(run, cwd, '--watch', 'main.mjs', '--dev');
  const page = await openTab(context, app.url);
  await expect(page.locator('p')).toHaveText('configured first one');
  await sleep(2000);
  expect(app.all('ready')).toHaveLength(1);
  folder.edit('main.mjs', PLAIN['main.mjs'].replace('first', 'later'));
  await expect(page.locator('p')).toHaveText('configured later one');
});

test('a base works, in development and when built', async ({ run, folder, context }) => {
  const cwd = project(folder);
  folder.write({ ...PLAIN, 'vite.config.js': PLAIN['vite.config.js'].replace('{', `{ base: '/my/app/',`) });
  await run.node([VITE, 'build', 'web', '--config', 'vite.config.js'], { cwd }).ended();
  for (const args of [['--dev'], []]) {
    const app = await startPlain(run, cwd, 'main.mjs', ...args);
    const page = await openTab(context, app.url);
    await expect(page.locator('p')).toHaveText('configured first one');
    expect(page.url()).toBe(`${app.origin}/my/app/`);
  }
});

test('Vite serves what pages import, and no other file that is outside the folder or hidden', async ({
  run,
  folder,
  context,
}) => {
  const cwd = project(folder);
  folder.write({
    ...PLAIN,
    'credentials.json': '"secret"',
    'web/.private/key.txt': 'secret',
    'web/.private/key.json': '"secret"',
    'web/public/.key': 'secret',
    'shared.js': `export default 'o';`,
    'web/.made/word.js': `export default 'ne';`,
    'web/word.ts': `import o from '../shared.js'; import ne from './.made/word.js'; export default o + ne;`,
  });
  const app = await startPlain(run, cwd, 'main.mjs', '--dev');
  await expect((await openTab(context, app.url)).locator('p')).toHaveText('configured first one');
  const files = ['credentials.json', 'credentials', 'web/.private/key.txt', 'web/%2Eprivate/key'];
  const paths = [
    '/.private/key.txt',
    '/%2eprivate/key',
    '/.key',
    ...['/@fs', '/@id', ''].flatMap((start) => files.map((file) => `${start}${cwd}/${file}`)),
  ];
  for (const path of paths.flatMap((one) => [one, `${one}?import&raw`]))
    expect(await (await app.fetch(path)).text(), path).not.toContain('secret');
});

test('settings that cannot apply, or only in development, are named, and hot updates still work', async ({
  run,
  folder,
  context,
}) => {
  const cwd = project(folder);
  const server = `server: { port: 1, open: true, origin: 'http://localhost:1', hmr: { clientPort: 1 }, proxy: {} }, build: { outDir: 'out' },`;
  folder.write({ ...PLAIN, 'vite.config.js': PLAIN['vite.config.js'].replace('{', `{ ${server}`) });
  const app = await startPlain(run, cwd, 'main.mjs', '--dev');
  await expectHotUpdate(await context.newPage(), app.url, folder);
  expect(app.all('notice', { code: 'vite' }).map(({ message }) => message.split(' in Vite’s')[0])).toEqual([
    'server.port, server.open, server.origin, server.hmr.clientPort',
    'server.proxy',
    'build.outDir',
  ]);
});
