// Wrapped commands that have several servers, save as they stop, or open a browser by themselves.
import { condaProgram } from '../support/conda.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { sparePort, waitFor } from '../support/process.js';
import { closeWhenIdle, html, makeProject, nodeTool, tool, visit } from './project.js';

test('Vite with Express under concurrently', async ({ run, folder, context }) => {
  const api = await sparePort();
  const [vite, concurrently] = ['vite/bin/vite.js', 'concurrently/dist/bin/concurrently.js'].map(tool);
  const cwd = makeProject(folder, {
    'package.json': JSON.stringify({
      type: 'module',
      scripts: { dev: `node ${concurrently} "node api.js" "node ${vite} --port ${await sparePort()}"` },
    }),
    'api.js': `import express from 'express';
      express().get('/api', (req, res) => res.json('second')).listen(process.env.PORT ?? ${api}, '127.0.0.1');`,
    'vite.config.js': `export default { server: { proxy: { '/api': 'http://127.0.0.1:${api}' } } };`,
    'index.html': html('one', '<a href="two.html">next</a>'),
    'two.html': html(
      'two',
      `<script>fetch('/api').then((got) => got.json()).then((text) => document.body.append(text))</script>`,
    ),
  });
  await visit({ context, folder }, await run.serve(['--', 'npm', 'run', 'dev'], { cwd }));
});

test('uvicorn runs its shutdown hook, as it does after Ctrl-C by itself', async ({
  run,
  folder,
  context,
}) => {
  const cwd = folder.write({
    'app.py': `async def app(scope, receive, send):
    if scope['type'] == 'lifespan':
        for step in ['startup', 'shutdown']:
            await receive()
            print('hook:', step, flush=True)
            await send({'type': f'lifespan.{step}.complete'})
        return
    await send({'type': 'http.response.start', 'status': 200, 'headers': [(b'content-type', b'text/html')]})
    await send({'type': 'http.response.body', 'body': b'<!doctype html><a href="/two">next</a>' + (b'second' if scope['path'] == '/two' else b'')})`,
  });
  const command = ['-m', 'uvicorn', 'app:app', '--reload', '--port'];
  const bare = run.any(condaProgram('python'), [...command, `${await sparePort()}`], { cwd });
  await bare.until(() => bare.stderr.includes('startup complete'));
  bare.signalGroup('SIGINT');
  await bare.ended();
  const app = await run.serve(['--', condaProgram('python'), ...command, '{port}'], { cwd });
  await visit({ context, folder }, app);
  for (const output of [bare.stdout, app.stderr])
    expect(output.match(/hook: \w+/g)).toEqual(['hook: startup', 'hook: shutdown']);
});

test('Streamlit opens one tab, and is kept for one on its own address', async ({
  run,
  folder,
  context,
  fakeBrowser,
}) => {
  folder.write({
    'app.py': 'import streamlit\nstreamlit.write("second")',
    'bin/xdg-open': folder.read('bin/browser'),
  });
  const flags = [
    '--server.address=127.0.0.1',
    `--server.port=${await sparePort()}`,
    '--browser.gatherUsageStats=false',
  ];
  const env = {
    ...fakeBrowser.env,
    HOME: folder.path,
    DISPLAY: ':99',
    PATH: `${folder.at('bin')}:${process.env.PATH}`,
  };
  const app = await run.serve(['--', condaProgram('python'), '-m', 'streamlit', 'run', 'app.py', ...flags], {
    cwd: folder.path,
    env,
  });
  const [ours, past] = [
    await openTab(context, await waitFor(() => fakeBrowser.launches()[0])),
    await context.newPage(),
  ];
  await past.goto(/URL: (\S+)/.exec(app.stderr)[1]);
  for (const page of [ours, past]) await expect(page.locator('body')).toContainText('second');
  await ours.close();
  await app.event('waiting', { for: 'hold' });
  // Past the longest silence for which a connection is waited for.
  await expectStays(app, 40_000);
  await past.close();
  expect([await app.ended(), fakeBrowser.launches().length]).toEqual([TAB_CLOSED, 1]);
});

test('Storybook', async ({ run, folder, context, fakeBrowser }) => {
  const cwd = makeProject(folder, {
    '.storybook/main.js': `export default { framework: '@storybook/html-vite', stories: ['../*.stories.js'], core: { disableTelemetry: true, disableWhatsNewNotifications: true },
      viteFinal: (config) => ({ ...config, server: { ...config.server, fs: { strict: false } } }) };`,
    'a.stories.js': `export default { title: 'Note' }; export const Plain = () => '<p>second</p>';`,
  });
  const command = [
    ...nodeTool('storybook/dist/bin/dispatcher.js'),
    'dev',
    '--host',
    '127.0.0.1',
    '--port',
    '{port}',
    '--no-version-updates',
  ];
  const app = await run.serve(['--', ...command], {
    cwd,
    env: { ...fakeBrowser.env, HOME: cwd, CI: undefined },
  });
  const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  const story = page.frameLocator('#storybook-preview-iframe').locator('#storybook-root');
  await expect(story).toHaveText('second', { timeout: 90_000 });
  await page.reload();
  await expect(story).toHaveText('second', { timeout: 90_000 });
  await connected(page);
  await closeWhenIdle(page);
  expect([await app.ended(), fakeBrowser.launches().length], app.stderr).toEqual([TAB_CLOSED, 1]);
});
