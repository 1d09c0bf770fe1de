// From Vite's template to one executable as the guide says, which then runs in a strange folder with no Node on PATH.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { condaProgram } from '../support/conda.js';
import { connected, expect, openTab, test } from '../support/fixtures.js';
import { inRepo, waitFor } from '../support/process.js';
import { samplesIn } from '../support/samples.js';
import { copyPackage, linkPackage } from '../support/vite.js';
import { makeProject, succeeds } from './project.js';

const GUIDE = 'docs/guide.md';
const installed = (path) => inRepo(`e2e/tools/template/node_modules/${path}`);
/** The arguments of the guide's command that starts with these words. */
const argumentsAfter = (start) =>
  samplesIn(GUIDE, 'sh').flatMap(
    ({ code }) => new RegExp(`^${start} (.*)`, 'm').exec(code)?.[1].split(' ') ?? [],
  );

async function ready(app) {
  app.url = await app.until(() => /http\S+(?=\n)/.exec(app.stdout)?.[0]);
  return app;
}

function start({ run, folder }, executable, env = {}) {
  folder.write({
    'other/.env': 'BROWSER=none',
    'other/index.html': 'other',
  });
  return ready(
    run.any(executable, [], { cwd: folder.at('other'), env: { PATH: '', HOME: folder.path, ...env } }),
  );
}

async function fromTemplate({ run, folder }) {
  const create = argumentsAfter('npm create vite').filter((word) => word !== '--');
  await succeeds(run.node([installed('create-vite/index.js'), ...create], { cwd: folder.path }));
  mkdirSync(folder.at('notes/node_modules'));
  for (const name of readdirSync(installed('')).filter((one) => !one.startsWith('.')))
    symlinkSync(installed(name), folder.at(`notes/node_modules/${name}`));
  symlinkSync(inRepo(''), folder.at('notes/node_modules/lasttab'));
  folder.write(Object.fromEntries(samplesIn(GUIDE, 'tsx?').map(({ name, code }) => [`notes/${name}`, code])));
  folder.write({ 'notes/public/help/index.html': 'help', 'notes/public/a b.txt': '0123456789' });
  return folder.at('notes');
}

async function addNote(page) {
  await page.getByLabel('Note').fill('Buy milk');
  await page.keyboard.press('Enter');
  await expect(page.locator('pre')).toHaveText('Buy milk');
}

// The guide's app has a name, and so one port.
test.describe.configure({ mode: 'default' });

test('the guide’s app type-checks by the template’s own config, and runs in development', async ({
  run,
  folder,
  context,
}) => {
  const cwd = await fromTemplate({ run, folder });
  await succeeds(run.node([inRepo('node_modules/typescript/bin/tsc'), '-b'], { cwd }));
  const tsx = [inRepo('node_modules/tsx/dist/cli.mjs'), ...argumentsAfter('npx tsx')];
  const app = await ready(run.node(tsx, { cwd, env: { HOME: folder.path } }));
  await addNote(await openTab(context, app.url));
});

test('the guide’s app, as an executable', async ({ run, folder, context, fakeBrowser }) => {
  const cwd = await fromTemplate({ run, folder });
  const builder = run.cli(argumentsAfter('npx lasttab'), { cwd });
  await succeeds(builder);
  expect(builder.stderr).not.toContain('warning');
  cpSync(`${cwd}/notes`, folder.at('app'));
  rmSync(cwd, { recursive: true });

  // The browser is found on PATH, since the folder's .env must have no say about it.
  folder.write({ 'bin/google-chrome': folder.read('bin/browser') });
  const app = await start({ run, folder }, folder.at('app'), {
    BROWSER: undefined,
    DISPLAY: ':99',
    PATH: folder.at('bin'),
  });
  await waitFor(() => fakeBrowser.launches()[0]);
  const page = await openTab(context, app.url, 2);
  await addNote(page);
  await page.reload();
  await connected(page, 2);
  const part = await app.fetch('/a%20b.txt', { headers: { range: 'bytes=2-4' } });
  expect([part.status, part.headers.get('content-type'), await part.text()]).toEqual([
    206,
    'text/plain; charset=utf-8',
    '234',
  ]);
  expect([await (await app.fetch('/help')).text(), (await app.fetch('/none.js')).status]).toEqual([
    'help',
    404,
  ]);

  const second = await start({ run, folder }, folder.at('app'));
  expect([(await second.ended()).code, second.url]).toEqual([0, app.url]);
  const other = await openTab(context, second.url);
  await other.close();
  await page.evaluate(() => addEventListener('pagehide', () => lasttab.api.add('x'.repeat(500_000))));
  await page.close({ runBeforeUnload: true });
  expect([(await app.ended()).code, app.stderr, folder.read('lasttab-notes.txt').length]).toEqual([
    0,
    '',
    500_010,
  ]);
});

test('the ledger’s own command makes its executable', async ({ run, folder, context }) => {
  const cwd = inRepo('examples/ledger');
  execFileSync(process.execPath, [inRepo('scripts/ledger.mjs')]);
  await succeeds(run.any('npm', ['run', 'executable'], { cwd }));
  cpSync(`${cwd}/ledger`, folder.at('ledger'));
  rmSync(`${cwd}/ledger`);
  const app = await start({ run, folder }, folder.at('ledger'));
  const page = await openTab(context, app.url);
  await expect(page.getByRole('heading')).toHaveText('Balance 0.00');
  await page.close({ runBeforeUnload: true });
  expect((await app.ended()).code).toBe(0);
});

const SMALL = {
  'main.ts': `import { run } from 'lasttab'; await run({ root: 'web', vite: false, port: 0, handler: (req, res, next) => next() });`,
  'vite.config.js': `export default { base: '/app/', define: { WORD: '"configured"' }, build: { outDir: 'elsewhere' } };`,
  'web/index.html': '<!doctype html><p></p><script type="module" src="/main.ts"></script>',
  'web/main.ts': `document.querySelector('p').append(WORD);`,
};
const COMPILE = ['--compile', 'main.ts', '--outfile', 'out/app'];

test('a config above the pages applies, with its base, and a page that it leaves out is named', async ({
  run,
  folder,
  context,
}) => {
  const cli = run.cli(COMPILE, { cwd: makeProject(folder, { ...SMALL, 'web/about.html': '' }) });
  await succeeds(cli);
  expect(cli.stderr).toContain('about.html is not in the app');
  const app = await start({ run, folder }, folder.at('out/app'));
  await expect((await openTab(context, app.url)).locator('p')).toHaveText('configured');
});

for (const [what, files, words] of [
  [
    'a missing import',
    { 'main.ts': `import './none.js'; ${SMALL['main.ts']}` },
    /imports "\.\/none\.js", which cannot be found/,
  ],
  ['a page that does not build', { 'web/main.ts': 'const = 1' }, /Vite could not build the pages/],
  ['a file in the way', { 'out/app': 'mine' }, /exists, and is not an app/],
]) {
  test(`${what} is a clear error, and nothing is written`, async ({ run, folder }) => {
    const cli = run.cli(COMPILE, { cwd: makeProject(folder, { ...SMALL, ...files }) });
    expect([(await cli.ended()).code > 0, cli.stderr]).toEqual([true, expect.stringMatching(words)]);
    expect(existsSync(folder.at('out/app')) && folder.read('out/app')).toBe(files['out/app'] ?? false);
  });
}

test('add-ons and WebAssembly from real packages', async ({ run, folder }) => {
  const cwd = makeProject(folder, {
    'main.js': `import sharp from 'sharp'; import start from 'sql.js';
      const { width } = await sharp({ create: { width: 3, height: 2, channels: 3, background: 'red' } }).png().metadata();
      console.log(width, new (await start()).Database().exec('select 6 * 7')[0].values.join());`,
  });
  await succeeds(run.cli(['--compile', 'main.js', '--outfile', 'out/app'], { cwd }));
  rmSync(folder.at('node_modules'), { recursive: true });
  expect(await succeeds(run.any(folder.at('out/app'), [], { env: { PATH: '' } }))).toBe('3 42\n');
});

test('tools that are missing are named, with the command that installs them', async ({ run, folder }) => {
  copyPackage(folder);
  const cli = run.node([folder.at('node_modules/lasttab/dist/cli.js'), ...COMPILE], {
    cwd: folder.write(SMALL),
  });
  expect([(await cli.ended()).code, cli.stderr]).toEqual([
    1,
    expect.stringContaining('npm install --save-dev esbuild postject @vercel/nft'),
  ]);
});

test('Vite+ under the name vite is found by its exports', async ({ run, folder, context }) => {
  linkPackage(folder);
  symlinkSync(installed('vite-plus-core'), folder.at('node_modules/vite'));
  const cwd = folder.write({
    ...SMALL,
    'package.json': '{"type":"module"}',
    'main.js': SMALL['main.ts'].replace('false', 'true'),
  });
  const app = await ready(run.any(condaProgram('newest'), ['main.js'], { cwd }));
  await expect((await openTab(context, app.url)).locator('p')).toHaveText('configured');
});
