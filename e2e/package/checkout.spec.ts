// What a newcomer gets from a fresh clone: `npm start`, `npm run dev`, and the package that it makes.
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { brokenLinks } from '../support/manual.js';
import { inRepo, SITE, sparePort, waitFor } from '../support/process.js';
import { viteUrl } from '../support/vite.js';

test.describe.configure({ mode: 'serial', timeout: 600_000 });

const INSTALL_LIMIT = 500_000;
const clone = { path: '' };
const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });

test.beforeAll(() => {
  clone.path = mkdtempSync(join(tmpdir(), 'lasttab-clone-'));
  // The working tree, so that changes are tested before they are committed.
  const files = git(inRepo(''), 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files)
    if (file && existsSync(inRepo(file))) cpSync(inRepo(file), join(clone.path, file));
  git(clone.path, 'init', '--quiet');
  git(clone.path, 'add', '.');
  git(
    clone.path,
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.com',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '-qm',
    'Copy',
  );
});

test.afterAll(() => rmSync(clone.path, { recursive: true, force: true }));

const ENV = {
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_update_notifier: 'false',
};
const npm = (run, args, cwd = clone.path, env = {}) =>
  run.any('npm', args, { cwd, env: { ...ENV, ...env }, limit: INSTALL_LIMIT });
const START = ['start', '--', '--json', '--port', '0'];

async function succeeds(proc) {
  expect((await proc.ended()).code, proc.stdout + proc.stderr).toBe(0);
  return proc.stdout;
}

test('npm start installs, builds, opens the browser, and ends with the tab', async ({
  run,
  context,
  fakeBrowser,
}) => {
  const app = await npm(run, START, clone.path, fakeBrowser.env).ready();
  expect(app.stderr).toMatch(/Installing….*Building…/s);
  const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  await expect(page).toHaveTitle('lasttab');
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  // The lines that start with ">" are npm's own.
  const lines = app.stdout.split('\n').filter((line) => line && !line.startsWith('>'));
  expect(lines).toEqual(app.events.map((event) => JSON.stringify(event)));
});

test('a warm start does neither, and Ctrl-C stops it cleanly', async ({ run, context }) => {
  const app = await npm(run, START).ready();
  const page = await openTab(context, app.url);
  app.signalGroup('SIGINT');
  await expect(page.locator('#reason')).toContainText('Ctrl-C');
  // npm passes the interruption on as its own.
  expect(await app.ended()).toEqual({ code: expect.stringMatching(/^SIGINT$/), reason: 'signal' });
  expect(app.stderr).not.toMatch(/Installing|Building/);
});

test('a changed source is built again', async ({ run }) => {
  appendFileSync(join(clone.path, 'web/index.html'), '<!-- changed -->');
  const app = await npm(run, START).ready();
  expect(await (await app.fetch('/')).text()).toContain('<!-- changed -->');
  expect(app.stderr).not.toContain('Installing');
});

test('npm run dev ends with the tab', async ({ run, context }) => {
  const dev = npm(run, ['run', 'dev', '--', '--port', `${await sparePort()}`]);
  const page = await openTab(context, await viteUrl(dev));
  await expect(page.getByRole('heading', { level: 1 })).toHaveText('Close this tab, and the server stops.');
  await page.close();
  expect(await succeeds(dev)).toContain('Stopped: the last tab was closed.');
});

const PROGRAM = `import { launch } from 'lasttab';
import 'lasttab/oauth';
import 'lasttab/vite';
const app = await launch({ root: process.argv[2], port: 0, handler: (req, res, next) => next() });
console.log(JSON.stringify({ event: 'ready', url: app.url }));
console.log(JSON.stringify({ event: 'closed', ...(await app.closed) }));`;

const SOURCES = {
  async 'npm pack'(run, folder) {
    // As in a clone that has just been made.
    for (const name of ['node_modules', 'dist'])
      rmSync(join(clone.path, name), { recursive: true, force: true });
    await succeeds(npm(run, ['pack', '--pack-destination', folder.path]));
    const tarball = folder.at(readdirSync(folder.path).find((name) => name.endsWith('.tgz')));
    await succeeds(run.any(inRepo('node_modules/.bin/publint'), ['--strict', tarball]));
    await succeeds(
      run.any(inRepo('node_modules/.bin/attw'), ['--profile', 'esm-only', '--no-definitely-typed', tarball]),
    );
    return tarball;
  },
  'a git URL': () => `git+${pathToFileURL(clone.path)}`,
};

for (const [source, make] of Object.entries(SOURCES)) {
  test(`installed from ${source}, the command line and the library do the job`, async ({
    run,
    folder,
    context,
  }) => {
    const cwd = folder.write({ 'package.json': '{"private":true}', 'program.mjs': PROGRAM });
    await succeeds(npm(run, ['install', await make(run, folder)], cwd));
    const shipped = (path) => readdirSync(folder.at(`node_modules/lasttab/${path}`)).sort();
    expect(shipped('')).toEqual(['CHANGELOG.md', 'README.md', 'dist', 'docs', 'examples', 'package.json']);
    expect(brokenLinks(folder.at('node_modules/lasttab'))).toEqual([]);
    expect(shipped('examples/ledger')).not.toContain('node_modules');
    expect(shipped('dist')).not.toContain('web');
    expect(existsSync(folder.at('node_modules/vite'))).toBe(false);

    const cli = (...args) =>
      run.any(folder.at('node_modules/.bin/lasttab'), ['--json', '--port', '0', ...args], { cwd });
    for (const start of [
      () => cli(SITE),
      () => cli('--', process.execPath, inRepo('e2e/apps/backend.mjs')),
      () => run.node(['program.mjs', SITE], { cwd }),
    ]) {
      const app = await start().ready();
      await (await openTab(context, app.url, 2)).close();
      expect(await app.ended()).toEqual(TAB_CLOSED);
    }
  });
}
