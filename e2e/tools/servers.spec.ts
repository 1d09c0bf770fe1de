// Other people's servers, unchanged, behind `lasttab -- command`.
import { condaProgram } from '../support/conda.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { sparePort, waitFor } from '../support/process.js';
import { editing, html, makeProject, nodeTool, succeeds, tool, visit } from './project.js';

const PYTHON = '/usr/bin/python3';
const LINK = '<a href="/two">next</a>';
const ENV = {
  NEXT_TELEMETRY_DISABLED: '1',
  ASTRO_TELEMETRY_DISABLED: '1',
  ASTRO_DISABLE_UPDATE_CHECK: 'true',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
};
/** Its link is built from `Host`. */
const FETCH_HANDLER = `(request) => new Response('<!doctype html><a href="' + new URL('/two', request.url) + '">next</a>' + (request.url.endsWith('two') ? 'second' : ''), { headers: { 'content-type': 'text/html' } })`;

const SERVERS = {
  Next: {
    command: nodeTool('next/dist/bin/next', 'dev', '--webpack', '-H', '127.0.0.1'),
    files: {
      'app/layout.js':
        'export default function Layout({ children }) { return <html><body>{children}</body></html> }',
      'app/page.js': `export default function Page() { return ${LINK} }`,
      'app/two/page.js': 'export default function Page() { return <p>second</p> }',
    },
    edit: 'app/two/page.js',
  },
  SvelteKit: {
    command: nodeTool('vite/bin/vite.js', 'dev', '--port', '{port}'),
    files: {
      'vite.config.js': `import { sveltekit } from '@sveltejs/kit/vite'; export default { plugins: [sveltekit()], server: { fs: { strict: false } } };`,
      'svelte.config.js': 'export default {};',
      'src/app.html':
        '<!doctype html><html><head>%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>',
      'src/routes/+page.svelte': LINK,
      'src/routes/two/+page.svelte': '<p>second</p>',
    },
    edit: 'src/routes/two/+page.svelte',
  },
  Astro: {
    command: nodeTool('astro/astro.js', 'dev', '--port', '{port}'),
    files: {
      'astro.config.mjs':
        'export default { devToolbar: { enabled: false }, vite: { server: { fs: { strict: false } } } };',
      'src/pages/index.astro': html('one', LINK),
      'src/pages/two.astro': html('two', 'second'),
    },
    edit: 'src/pages/two.astro',
  },
  webpack: {
    command: nodeTool(
      'webpack-cli/bin/cli.js',
      'serve',
      '--mode',
      'development',
      '--host',
      '127.0.0.1',
      '--port',
      '{port}',
    ),
    files: {
      'public/index.html': html('one', '<a href="two.html">next</a>'),
      'public/two.html': html('two', '<script src="main.js"></script>'),
      'src/index.js': 'document.body.append("second");',
    },
    edit: 'src/index.js',
  },
  'pnpm with Vite': {
    command: nodeTool('pnpm/bin/pnpm.cjs', 'run', 'dev'),
    files: {
      'package.json': '{"scripts":{"dev":"node node_modules/vite/bin/vite.js --port $PORT"}}',
      'index.html': html('one', '<a href="two.html">next</a>'),
      'two.html': html('two', 'second'),
    },
    edit: 'two.html',
  },
  Bun: {
    command: [tool('@oven/bun-linux-x64/bin/bun'), 'main.js'],
    files: { 'main.js': `Bun.serve({ hostname: '127.0.0.1', fetch: ${FETCH_HANDLER} });` },
  },
  Deno: {
    command: [
      tool('@deno/linux-x64-glibc/deno'),
      'run',
      '--no-config',
      '--allow-net=127.0.0.1',
      'main.js',
      '{port}',
    ],
    files: {
      'main.js': `Deno.serve({ hostname: '127.0.0.1', port: Number(Deno.args[0]) }, ${FETCH_HANDLER});`,
    },
  },
  PHP: {
    command: ['php', '-S', '127.0.0.1:{port}'],
    files: {
      'index.php': '<a href="http://<?= $_SERVER["HTTP_HOST"] ?>/two.php">next</a>',
      'two.php': 'second',
    },
  },
  Flask: {
    command: [PYTHON, '-m', 'flask', 'run', '--port', '{port}'],
    files: {
      'app.py': `from flask import Flask, url_for
app = Flask(__name__)
app.add_url_rule('/', 'one', lambda: '<a href="%s">next</a>' % url_for('two', _external=True))
app.add_url_rule('/two', 'two', lambda: 'second')`,
    },
  },
  'Laravel’s router': {
    command: ['php', '-S', '127.0.0.1:{port}', 'index.php'],
    files: {
      'index.php': `<?php require '/usr/share/php/Illuminate/autoload.php';
$request = Illuminate\\Http\\Request::capture();
$router = new Illuminate\\Routing\\Router(new Illuminate\\Events\\Dispatcher);
$urls = new Illuminate\\Routing\\UrlGenerator($router->getRoutes(), $request);
$router->get('/', fn () => '<a href="' . $urls->to('two') . '">next</a>');
$router->get('/{any}', fn () => 'second');
$router->dispatch($request)->send();`,
    },
  },
  Rails: {
    command: ['rackup', '--host', '127.0.0.1', '--port', '{port}'],
    files: {
      'config.ru': `require 'logger'
require 'rails'
require 'action_controller/railtie'
class App < Rails::Application
  config.root = __dir__
  config.eager_load = false
  config.secret_key_base = 'test'
end
App.initialize!
App.routes.draw { root 'pages#one'; get 'two', to: 'pages#two' }
class PagesController < ActionController::Base
  def one = render(inline: '<%= link_to "next", url_for(action: :two, only_path: false) %>')
  def two = render(html: 'second')
  include App.routes.url_helpers
end
run App`,
    },
  },
};

for (const [name, { command, files, edit }] of Object.entries(SERVERS)) {
  test(name, async ({ run, folder, context }) => {
    const cwd = makeProject(folder, files);
    const app = await run.serve(['--', ...command], { cwd, env: { ...ENV, HOME: cwd } });
    await visit({ context, folder }, app, edit && editing(folder, edit));
  });
}

test('Django, and the login of its admin', async ({ run, folder, context }) => {
  const env = { DJANGO_SUPERUSER_PASSWORD: 'secret' };
  const python = (...args) => succeeds(run.any(PYTHON, args, { cwd: folder.path, env }));
  await python('-m', 'django', 'startproject', 'mine', '.');
  await python('manage.py', 'migrate');
  await python(
    'manage.py',
    'createsuperuser',
    '--noinput',
    '--username',
    'second',
    '--email',
    'a@example.com',
  );
  const home = `from django.http import HttpResponse
urlpatterns.append(path('', lambda request: HttpResponse('<a href="%s">next</a>' % request.build_absolute_uri('/two'))))
urlpatterns.append(path('two', lambda request: HttpResponse('second')))`;
  folder.write({ 'mine/urls.py': `${folder.read('mine/urls.py')}\n${home}\n` });
  const app = await run.serve(['--', PYTHON, 'manage.py', 'runserver', '{port}'], { cwd: folder.path });
  await visit({ context, folder }, app, async (page) => {
    await page.goto(`${app.origin}/admin/`);
    await page.getByLabel('Username').fill('second');
    await page.getByLabel('Password').fill('secret');
    await page.getByRole('button', { name: 'Log in' }).click();
    await expect(page).toHaveTitle(/Site administration/);
  });
});

test('Jupyter, with its own token', async ({ run, folder, context }) => {
  folder.write({ 'next/second.txt': '' });
  const command = [
    PYTHON,
    '-m',
    'notebook',
    '--allow-root',
    '--no-browser',
    '--port',
    '{port}',
    '--NotebookApp.token=own',
  ];
  const app = await run.serve(['--', ...command], { cwd: folder.path, env: { HOME: folder.path } });
  app.url = app.url.replace(/\/\?(token=[^&]*&)?/, '/?token=own&');
  await visit({ context, folder }, app);
});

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
  const moved = await run.serve(['--', 'npm', 'run', 'dev'], { cwd });
  expect(await (await moved.fetch('/')).text()).toContain('<title>one');
  await moved.until(() => moved.stderr.includes('--no-port-env'));
  moved.signal('SIGINT');
  expect((await moved.ended()).code).toBe(130);
  await visit({ context, folder }, await run.serve(['--no-port-env', '--', 'npm', 'run', 'dev'], { cwd }));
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
    await send({'type': 'http.response.body', 'body': b'<!doctype html>${LINK}' + (b'second' if scope['path'] == '/two' else b'')})`,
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
    env: { ...ENV, ...fakeBrowser.env, HOME: cwd, CI: undefined },
  });
  const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  await expect(page.frameLocator('#storybook-preview-iframe').locator('#storybook-root')).toHaveText(
    'second',
    { timeout: 90_000 },
  );
  await page.reload();
  await connected(page);
  await page.close({ runBeforeUnload: true });
  expect([await app.ended(), fakeBrowser.launches().length], app.stderr).toEqual([TAB_CLOSED, 1]);
});
