// lasttab inside other people's programs: Vite, runtimes, bundles, socket libraries and HTTP clients.
import { readFileSync } from 'node:fs';
import { condaProgram } from '../support/conda.js';
import { expect, openTab, test } from '../support/fixtures.js';
import { CLI, inRepo, SITE, sparePort, waitFor } from '../support/process.js';
import { samplesIn } from '../support/samples.js';
import { expectHotUpdate, NOTES, readyVite } from '../support/vite.js';
import { editing, html, makeProject, succeeds, tool, visit } from './project.js';

const PAGES = { 'index.html': html('one', '<a href="two.html">next</a>'), 'two.html': html('two', 'second') };
const program = (options = '', setUp = '') => `import { launch } from 'lasttab';
${setUp}
const app = await launch({ root: '.', port: 0, ${options} });
console.log(JSON.stringify({ event: 'ready', url: app.url }));
console.log(JSON.stringify({ event: 'closed', ...(await app.closed) }));`;

for (const [major, name] of Object.entries({ 5: 'vite5', 6: 'vite6', 7: 'vite', 8: 'vite8' })) {
  const config = `import { lasttab } from 'lasttab/vite'; import { routes } from '${inRepo('e2e/apps/routes.mjs')}';
    const api = (server) => void server.middlewares.use(routes());
    export default { plugins: [lasttab(), { name: 'api', configureServer: api, configurePreviewServer: api }] };`;
  const start = async ({ run, folder }, ...args) => {
    const cwd = makeProject(folder, { ...PAGES, 'vite.config.js': config }, { vite: tool(name) });
    return readyVite(
      run.node(
        [tool(`${name}/bin/vite.js`), ...args, '--host', '127.0.0.1', '--port', `${await sparePort()}`],
        { cwd },
      ),
    );
  };

  test(`the plugin in Vite ${major}, through a restart and an edit`, async ({ run, folder, context }) => {
    const vite = await start({ run, folder });
    await visit({ context, folder }, vite, async (page) => {
      await editing(folder, 'two.html')(page);
      // The edit's own reload must be over, or its end would pass for that of the restart's.
      await page.waitForLoadState();
      const reloaded = page.waitForEvent('load');
      await page.waitForTimeout(1000);
      folder.edit('vite.config.js', `${config} `);
      await reloaded;
    });
  });

  test(`launch with vite: true on Vite ${major}, through edits to the page and the back end`, async ({
    run,
    folder,
    context,
  }) => {
    const cwd = makeProject(folder, NOTES, { vite: tool(name) });
    // Vite 5 writes a file beside the config as it loads it, which the watcher would take for an edit.
    const watch = [inRepo('node_modules/tsx/dist/cli.mjs'), 'watch', '--exclude', '*.timestamp-*'];
    const app = await run
      .node([...watch, 'main.ts', '--dev'], { cwd, env: { PORT: `${await sparePort()}` } })
      .ready();
    const page = await context.newPage();
    await expectHotUpdate(page, app.url, folder);
    folder.edit('main.ts', folder.read('main.ts').replace('first', 'later'));
    await expect(page.locator('p')).toHaveText('configured later two');
    expect(app.stderr).not.toContain('deprecated');
  });

  for (const args of [['dev'], ['preview', '--outDir', SITE]]) {
    test(`SIGTERM drains a request in Vite ${major} ${args[0]}`, async ({ run, folder }) => {
      const vite = await start({ run, folder }, ...args);
      const response = vite.fetch('/work');
      await vite.event('working');
      vite.signal('SIGTERM');
      await vite.until(() => vite.stdout.includes('GET /work to finish'));
      vite.signal('SIGUSR2');
      expect([await (await response).json(), await vite.ended()]).toEqual([
        'done',
        { code: 143, reason: 'signal' },
      ]);
    });
  }

  test(`npm installs it beside Vite ${major}`, async ({ run, folder }) => {
    const {
      name: own,
      version,
      peerDependencies,
      peerDependenciesMeta,
    } = JSON.parse(readFileSync(inRepo('package.json')));
    const vite = JSON.parse(readFileSync(tool(`${name}/package.json`))).version;
    const cwd = folder.write({
      'own/package.json': JSON.stringify({ name: own, version, peerDependencies, peerDependenciesMeta }),
      'package.json': JSON.stringify({ dependencies: { vite, lasttab: 'file:own' } }),
    });
    const flags = ['--install-links', '--package-lock-only', '--prefer-offline', '--no-audit'];
    await succeeds(run.any('npm', ['install', ...flags], { cwd }));
  });
}

for (const [runtime, node] of [
  ['Node 22.3', condaProgram(22)],
  ['Node 24', condaProgram(24)],
]) {
  test(`launch on ${runtime}, with a declared charset and an offer of HTTP/2`, async ({
    run,
    folder,
    context,
  }) => {
    const files = { ...PAGES, 'two.html': '<meta charset=koi8-r>second' };
    const echo = `auth: false, handler: (req, res, next) => (req.method === 'POST' ? req.pipe(res) : next())`;
    const cwd = makeProject(folder, { ...files, 'main.js': program(echo) });
    const app = await run.any(node, ['main.js'], { cwd }).ready();
    const curl = [
      '-s',
      '--noproxy',
      '*',
      '--http2',
      '-H',
      `Origin: ${app.origin}`,
      '-d',
      'whole',
      app.origin,
    ];
    expect(await succeeds(run.any('curl', curl))).toBe('whole');
    await visit({ context, folder }, app);
  });
}

test('a Node that is too old is refused in one line', async ({ run }) => {
  const cli = run.any(condaProgram('old'), [CLI, SITE]);
  expect([(await cli.ended()).code, cli.stderr]).toEqual([
    1,
    expect.stringMatching(/^lasttab: This is Node 20\.18.*\n$/),
  ]);
});

test('a bundle made by esbuild', async ({ run, folder, context }) => {
  const cwd = makeProject(folder, { ...PAGES, 'main.js': program() });
  const require = `--banner:js=import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`;
  const flags = ['--bundle', '--platform=node', '--format=esm', '--outfile=out.js', require];
  await succeeds(run.any(tool('@esbuild/linux-x64/bin/esbuild'), ['main.js', ...flags], { cwd }));
  await visit({ context, folder }, await run.node(['out.js'], { cwd }).ready());
});

test('the recipe for socket.io', async ({ run, folder, context, fakeBrowser }) => {
  const [{ code }] = samplesIn('docs/recipes.md', 'js');
  const cwd = makeProject(folder, { 'dist/index.html': html('recipe'), 'main.js': code });
  const app = run.node(['main.js'], { cwd, ...fakeBrowser });
  const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));
  await page.addScriptTag({ path: tool('socket.io/client-dist/socket.io.js') });
  await page.evaluate(() => new Promise((resolve) => io({ transports: ['websocket'] }).on('hello', resolve)));
  await page.close();
  expect((await app.ended()).code).toBe(0);
});

test('Java’s HTTP client, which offers HTTP/2 on a POST', async ({ run, folder }) => {
  const app = await run.app({ auth: false });
  folder.write({
    'Post.java': `import java.net.http.*;
      class Post { public static void main(String[] to) throws Exception {
        var request = HttpRequest.newBuilder(java.net.URI.create(to[0] + "/save")).header("Origin", to[0]);
        HttpClient.newHttpClient().send(request.POST(HttpRequest.BodyPublishers.ofString("whole")).build(), HttpResponse.BodyHandlers.discarding());
      } }`,
  });
  await succeeds(run.any('java', [folder.at('Post.java'), app.origin]));
  await app.event('saved', { body: 'whole' });
});

test('--host 0.0.0.0 in a network of its own, as in a container', async ({ run }) => {
  const network = 'ip link set lo up && ip address add 10.9.8.7/32 dev lo && exec "$@"';
  const cli = [process.execPath, CLI, SITE, '--json', '--host', '0.0.0.0', '--allow-host', '10.9.8.7'];
  const app = await run.any('unshare', ['-rn', 'sh', '-c', network, 'sh', ...cli]).ready();
  const url = await app.until(() => /http:\/\/10\S+(?=\n)/.exec(app.stderr)?.[0]);
  expect(app.stderr).toMatch(/every address: anyone on this machine’s networks can connect/);
  const inside = [
    '-t',
    `${app.child.pid}`,
    '-U',
    '-n',
    '--preserve-credentials',
    'curl',
    '-si',
    '--noproxy',
    '*',
  ];
  const status = async (...args) => (await succeeds(run.any('nsenter', [...inside, ...args]))).split(' ')[1];
  expect([
    await status(url),
    await status(new URL(url).origin),
    await status(url, '-H', 'Host: other.test'),
  ]).toEqual(['303', '401', '403']);
});
