// Tools that open a tab by their own means, or lead it to their own address. Each gives one tab, with no flag.
import { symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { condaProgram } from '../support/conda.js';
import { connected, expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { CLI, inRepo, sparePort, waitFor } from '../support/process.js';
import { openTerminal, WAYS } from '../support/terminal.js';
import { closeWhenIdle, editing, html, makeProject, tool, visit } from './project.js';

/** A desktop whose own opener writes down what it is given, as the stand-in browser does. */
function onGnome(folder, fakeBrowser, ...morePath) {
  folder.write({
    'bin/gio': `#!/bin/sh\n[ "$1" = open ] && echo "$2" >> '${folder.at('launches')}'; exit 0`,
  });
  const PATH = [folder.at('bin'), ...morePath, process.env.PATH].join(':');
  return {
    ...fakeBrowser.env,
    PATH,
    HOME: folder.path,
    DISPLAY: ':99',
    XDG_CURRENT_DESKTOP: 'GNOME',
    CI: undefined,
  };
}

test('JupyterLab: a notebook is opened, run and saved', async ({ run, folder, context, fakeBrowser }) => {
  const cell = {
    cell_type: 'code',
    id: 'a',
    source: '6 * 7',
    metadata: {},
    outputs: [],
    execution_count: null,
  };
  const metadata = { kernelspec: { name: 'python3', display_name: 'Python 3' } };
  const cwd = folder.write({
    'sums.ipynb': JSON.stringify({ nbformat: 4, nbformat_minor: 5, metadata, cells: [cell] }),
    // It would otherwise ask the network for news and extensions.
    '.jupyter/jupyter_lab_config.py': `c.LabApp.news_url = None
c.LabApp.check_for_updates_class = 'jupyterlab.NeverCheckForUpdate'
c.LabApp.extension_manager = 'readonly'`,
  });
  const lab = condaProgram('jupyter');
  const env = onGnome(folder, fakeBrowser, dirname(lab));
  const app = await run.serve(['--', lab, '--allow-root', `--port=${await sparePort()}`], { cwd, env });
  const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  await page.locator('.jp-DirListing-item', { hasText: 'sums.ipynb' }).dblclick();
  await expect(page.locator('#jp-main-statusbar')).toContainText('Idle', { timeout: 90_000 });
  await page.locator('.jp-CodeCell .cm-content').click();
  await page.keyboard.press('Control+Enter');
  await expect(page.locator('.jp-OutputArea-output')).toHaveText('42');
  await page.keyboard.press('Control+s');
  await expect.poll(() => folder.read('sums.ipynb')).toContain('"42"');
  page.on('dialog', (dialog) => dialog.accept());
  await closeWhenIdle(page);
  expect([await app.ended(), fakeBrowser.launches().length], app.stderr).toEqual([TAB_CLOSED, 1]);
});

test('Hugo, with permalinks', async ({ run, folder, context }) => {
  const style = `{{ with resources.Get "a.css" | fingerprint }}<link rel="stylesheet" href="{{ .Permalink }}" integrity="{{ .Data.Integrity }}">{{ end }}`;
  const cwd = folder.write({
    'hugo.toml': 'disableKinds = ["taxonomy", "term"]',
    'assets/a.css': 'body { color: rgb(1, 2, 3) }',
    'content/two.md': '---\ntitle: next\n---\nsecond',
    'layouts/home.html': html(
      'one',
      `${style}{{ range .Site.RegularPages }}<a href="{{ .Permalink }}">{{ .Title }}</a>{{ end }}`,
    ),
    'layouts/page.html': html('two', `${style}{{ .Content }}`),
  });
  const app = await run.serve(['--', condaProgram('hugo'), 'server'], { cwd, env: { HOME: cwd } });
  await visit({ context, folder }, app, (page) =>
    expect(page.locator('body')).toHaveCSS('color', 'rgb(1, 2, 3)'),
  );
});

test('slidev --open', async ({ run, folder, context, fakeBrowser }) => {
  const modules = inRepo('e2e/tools/slides/node_modules');
  const cwd = folder.write({
    'package.json': '{"type":"module"}',
    'slides.md': '---\nfonts:\n  provider: none\nfavicon: data:,\n---\n# second',
    'vite.config.js': 'export default { server: { fs: { strict: false } } };',
  });
  symlinkSync(modules, folder.at('node_modules'));
  const command = [condaProgram('newest'), `${modules}/@slidev/cli/bin/slidev.mjs`, '--open'];
  const app = await run.serve(['--', ...command], { cwd, env: onGnome(folder, fakeBrowser), stdin: 'pipe' });
  const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  await expect(page.getByRole('heading', { name: 'second' }).first()).toBeVisible({ timeout: 120_000 });
  await connected(page);
  await closeWhenIdle(page);
  expect([await app.ended(), fakeBrowser.launches().length], app.stderr).toEqual([TAB_CLOSED, 1]);
});

test('Turborepo’s full-screen view at a terminal, with Vite’s --open', async ({
  run,
  folder,
  context,
  fakeBrowser,
}) => {
  const dev = `node ${tool('vite/bin/vite.js')} --open --port ${await sparePort()}`;
  const cwd = makeProject(folder, {
    'package.json': '{"name":"all","packageManager":"npm@10.0.0","workspaces":["web"]}',
    'package-lock.json': '{"lockfileVersion":3,"packages":{"":{"workspaces":["web"]},"web":{"name":"web"}}}',
    'turbo.json': '{"ui":"tui","tasks":{"dev":{"persistent":true,"cache":false}}}',
    'web/package.json': JSON.stringify({ name: 'web', scripts: { dev } }),
    'web/index.html': html('one', 'second'),
  });
  const quiet = {
    TURBO_TELEMETRY_DISABLED: '1',
    TURBO_NO_UPDATE_NOTIFIER: '1',
    npm_config_update_notifier: 'false',
  };
  const terminal = openTerminal(run, { cwd, env: { ...onGnome(folder, fakeBrowser), ...quiet } });
  terminal.type(
    `stty cols 120 rows 40; ${WAYS.wrapped}'${process.execPath}' '${tool('turbo/bin/turbo')}' run dev; echo "code $?"\n`,
  );
  const page = await openTab(context, await terminal.until(() => fakeBrowser.launches()[0]));
  await expect(page.locator('body')).toHaveText('second');
  // The alternate screen shows that the view was really in use.
  expect(terminal.stdout).toContain('\x1b[?1049h');
  await page.waitForTimeout(2500);
  await closeWhenIdle(page);
  await terminal.shows(/the last tab was closed[\s\S]*code 0/);
  expect(fakeBrowser.launches()).toHaveLength(1);
});

test('a tab on Vite’s own port keeps it only until it is closed', async ({ run, folder, context }) => {
  const port = await sparePort();
  const cwd = makeProject(folder, { 'index.html': html('one') });
  const app = await run.serve(['--', process.execPath, tool('vite/bin/vite.js'), '--port', `${port}`], {
    cwd,
  });
  const [ours, past] = [await openTab(context, app.url), await context.newPage()];
  await Promise.all([past.waitForEvent('websocket'), past.goto(`http://localhost:${port}/`)]);
  await ours.close();
  await app.event('waiting', { for: 'hold' });
  await past.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('lasttab run by Bun passes on pages and sockets', async ({ run, folder, context }) => {
  const cwd = makeProject(folder, {
    'index.html': html('one', '<a href="two.html">next</a>'),
    'two.html': html('two', 'second'),
  });
  const command = [process.execPath, tool('vite/bin/vite.js'), '--port', '{port}'];
  const app = await run
    .any(tool('@oven/bun-linux-x64/bin/bun'), [CLI, '--json', '--port', '0', '--', ...command], { cwd })
    .ready();
  await visit({ context, folder }, app, editing(folder, 'two.html'));
});
