// Other people's servers, unchanged, behind `lasttab -- command`.
import { expect, openTab, test } from '../support/fixtures.js';
import { openTerminal, WAYS } from '../support/terminal.js';
import { closeWhenIdle, editing, html, makeProject, nodeTool, succeeds, tool, visit } from './project.js';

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
    command: nodeTool('next/dist/bin/next', 'dev', '--webpack', '-H', '127.0.0.1', '-p', '{port}'),
    files: {
      'app/layout.js':
        'export default function Layout({ children }) { return <html><body>{children}</body></html> }',
      'app/page.js': `export default function Page() { return ${LINK} }`,
      'app/two/page.js': 'export default function Page() { return <p>second</p> }',
    },
    edit: 'app/two/page.js',
    hydrated: 'next-route-announcer',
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
    hydrated: '#svelte-announcer',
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
    command: ['env', 'PORT={port}', ...nodeTool('pnpm/bin/pnpm.cjs', 'run', 'dev')],
    files: {
      'package.json': '{"scripts":{"dev":"node node_modules/vite/bin/vite.js --port $PORT"}}',
      'index.html': html('one', '<a href="two.html">next</a>'),
      'two.html': html('two', 'second'),
    },
    edit: 'two.html',
  },
  Bun: {
    command: [tool('@oven/bun-linux-x64/bin/bun'), 'main.js'],
    files: { 'main.js': `Bun.serve({ hostname: '127.0.0.1', port: 0, fetch: ${FETCH_HANDLER} });` },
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

for (const [name, { command, files, edit, hydrated }] of Object.entries(SERVERS)) {
  test(name, async ({ run, folder, context }) => {
    const cwd = makeProject(folder, files);
    const app = await run.serve(['--', ...command], { cwd, env: { ...ENV, HOME: cwd } });
    await visit({ context, folder }, app, edit && editing(folder, edit, hydrated));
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

test('Jupyter at a terminal, where it answers Ctrl-C with a question', async ({ run, folder, context }) => {
  const terminal = openTerminal(run, { cwd: folder.path, env: { HOME: folder.path } });
  const command = `${PYTHON} -m notebook --allow-root --no-browser --port {port} --NotebookApp.token=`;
  terminal.type(`${WAYS.wrapped.replace(' -- ', ' --drain-timeout never -- ')}${command}; echo "code $?"\n`);
  const [, url] = await terminal.shows(/is running at:? \S*?(http:\S+lasttab_token=[\w-]+)/);
  await closeWhenIdle(await openTab(context, url));
  expect((await terminal.shows(/Shutting down 0 kernels[\s\S]*code (\d+)/))[1]).toBe('0');
});
