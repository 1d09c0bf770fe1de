// What other people's generators build, served as a folder.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';
import { html, makeProject, nodeTool, succeeds, tool, visit } from './project.js';

const build = (run, cwd, ...words) => succeeds(run.node(nodeTool(...words).slice(1), { cwd }));

test('VitePress, with clean addresses', async ({ run, folder, context }) => {
  const cwd = makeProject(folder, {
    '.vitepress/config.js': 'export default { cleanUrls: true };',
    'index.md': '[next](/guide/start)',
    'guide/start.md': 'second',
  });
  await build(run, cwd, 'vitepress/bin/vitepress.js', 'build');
  const app = await run.serve([folder.at('.vitepress/dist')]);
  await visit({ context, folder }, app, async (page) => {
    expect((await page.reload()).status()).toBe(200);
    expect((await page.goto(`${app.origin}/none`)).status()).toBe(404);
    await expect(page.locator('body')).toContainText('PAGE NOT FOUND');
  });
});

async function launchThrice({ run, context }, site) {
  let port = 0;
  for (const _ of [1, 2, 3]) {
    const app = await run.serve([site, '--port', `${port}`]);
    port = app.port;
    const page = await openTab(context, app.url);
    await page.evaluate(() => navigator.serviceWorker.ready);
    await page.waitForFunction(
      async () => (await navigator.serviceWorker.ready).active.state === 'activated',
    );
    const response = await page.reload();
    await connected(page);
    expect(response.fromServiceWorker()).toBe(true);
    expect(await page.evaluate(async () => [location.search, (await fetch('/live.txt')).status])).toEqual([
      '',
      200,
    ]);
    await page.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  }
}

test('vite-plugin-pwa, on three launches', async ({ run, folder, context }) => {
  const cwd = makeProject(folder, {
    'vite.config.js': `import { VitePWA } from 'vite-plugin-pwa'; export default { plugins: [VitePWA()] };`,
    'index.html': html('app', '<script type="module" src="/main.js"></script>'),
    'main.js': 'document.body.append("app");',
    'public/live.txt': '',
  });
  await build(run, cwd, 'vite/bin/vite.js', 'build');
  await launchThrice({ run, context }, folder.at('dist'));
});

test('Angular’s worker, which checks hashes, on three launches', async ({ run, folder, context }) => {
  const index = html('app', `<script>navigator.serviceWorker.register('/ngsw-worker.js')</script>`);
  const group = {
    name: 'app',
    installMode: 'prefetch',
    updateMode: 'prefetch',
    urls: ['/index.html'],
    patterns: [],
  };
  folder.write({
    'index.html': index,
    'live.txt': '',
    'ngsw-worker.js': readFileSync(tool('@angular/service-worker/ngsw-worker.js'), 'utf8'),
    'ngsw.json': JSON.stringify({
      configVersion: 1,
      index: '/index.html',
      assetGroups: [group],
      dataGroups: [],
      hashTable: { '/index.html': createHash('sha1').update(index).digest('hex') },
      navigationUrls: [{ positive: true, regex: '^\\/.*$' }],
      navigationRequestStrategy: 'performance',
    }),
  });
  await launchThrice({ run, context }, folder.path);
});

test('React 18 hydrates the whole document with no mismatch', async ({ run, folder, context }) => {
  const cwd = makeProject(folder, {
    'app.jsx': `export const App = ({ onReady }) => <html><head><meta charSet="utf-8" /><title>app</title><link rel="icon" href="data:," /></head>
      <body ref={onReady}><p>text</p><script src="main.js" defer /></body></html>;`,
    'main.jsx': `import { hydrateRoot } from 'react-dom/client'; import { App } from './app.jsx';
      hydrateRoot(document, <App onReady={() => { window.hydrated = true }} />);`,
    'render.jsx': `import { renderToString } from 'react-dom/server.browser'; import { App } from './app.jsx';
      console.log('<!doctype html>' + renderToString(<App />));`,
  });
  const flags = ['--bundle', '--jsx=automatic', '--outdir=site'];
  await succeeds(
    run.any(tool('@esbuild/linux-x64/bin/esbuild'), ['main.jsx', 'render.jsx', ...flags], { cwd }),
  );
  folder.write({ 'site/index.html': (await succeeds(run.node(['site/render.js'], { cwd }))).trim() });
  const app = await run.serve([folder.at('site')]);
  const page = await context.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (line) => line.type() === 'error' && errors.push(line.text()));
  await page.goto(app.url);
  await page.waitForFunction(() => window.hydrated && lasttab.state === 'connected');
  await page.close();
  expect([errors, await app.ended()]).toEqual([[], TAB_CLOSED]);
});

test('Playwright’s HTML report, with two traces opened in turn', async ({
  run,
  folder,
  context,
  launchOptions,
}) => {
  const config = { reporter: [['html', { open: 'never' }]], workers: 1, use: { trace: 'on', launchOptions } };
  const cwd = makeProject(
    folder,
    {
      'playwright.config.js': `export default ${JSON.stringify(config)};`,
      'a.spec.js': `import { test } from '@playwright/test';
        for (const name of ['first', 'second']) test(name, ({ page }) => page.setContent('<h1>' + name + ' page</h1>'));`,
    },
    { '@playwright': inRepo('node_modules/@playwright') },
  );
  await succeeds(
    run.node([inRepo('node_modules/@playwright/test/cli.js'), 'test'], {
      cwd,
      env: { TEST_WORKER_INDEX: undefined },
    }),
  );
  const app = await run.serve([folder.at('playwright-report')]);
  const page = await openTab(context, app.url);
  for (const [at, name] of ['first', 'second'].entries()) {
    await page.getByRole('link', { name: 'View Trace' }).nth(at).click();
    await expect(page.locator('body')).toContainText(`› ${name}`);
    await connected(page, 2);
    await page.reload();
    await connected(page, 2);
    await page.goBack();
    await connected(page);
  }
  await expectStays(app);
  await page.close({ runBeforeUnload: true });
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
