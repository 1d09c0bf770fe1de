// One main.ts for development and release: the option `vite`.
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { connected, expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, sparePort } from '../support/process.js';
import { expectHotUpdate, linkPackage, NOTES, VITE } from '../support/vite.js';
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
  // A copy, since a link would find this checkout's Vite.
  mkdirSync(folder.at('node_modules/lasttab'), { recursive: true });
  for (const name of ['dist', 'package.json'])
    cpSync(inRepo(name), folder.at(`node_modules/lasttab/${name}`), { recursive: true });
  symlinkSync(inRepo('node_modules/devalue'), folder.at('node_modules/devalue'));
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
