// Each recipe, run as the manual shows it. The one with socket.io needs that package, and is among the tools' tests.
import { findBrowsers } from '../../scripts/browsers.mjs';
import { link } from '../support/executable.js';
import { test as base, expect, openTab } from '../support/fixtures.js';
import { inRepo, waitFor } from '../support/process.js';
import { samplesIn } from '../support/samples.js';

// Some have a name or a port of their own.
base.describe.configure({ mode: 'default' });

const sample = (language, words) =>
  samplesIn('docs/recipes.md', language).find(({ code }) => code.includes(words)).code;

const test = base.extend({
  /** Runs the sample that has these words in it, and resolves with the process and the page that it has opened. */
  follow: async ({ run, folder, fakeBrowser, context }, use) => {
    const packages = ['express', 'ws', 'hono', '@hono', '@playwright', 'tsx'].map((name) => [
      `node_modules/${name}`,
      inRepo(`node_modules/${name}`),
    ]);
    link(folder, {
      ...Object.fromEntries(packages),
      'node_modules/lasttab': inRepo(''),
      'node_modules/.bin/lasttab': '../lasttab/dist/cli.js',
      'node_modules/.bin/tsx': '../tsx/dist/cli.mjs',
    });
    const cwd = folder.write({
      'package.json': '{"type":"module"}',
      'dist/index.html': '<!doctype html><h1>Hello</h1>',
      'form.html': sample('html', 'Approve'),
      'notes.html': sample('html', 'lasttab.launch'),
    });
    await use(async (language, words, ...args) => {
      const before = fakeBrowser.launches().length;
      folder.write({ [`recipe.${language}`]: sample(language, words) });
      const options = { cwd, ...fakeBrowser };
      const app =
        language === 'sh'
          ? run.any('sh', ['recipe.sh'], options)
          : run.node(['--import', 'tsx', 'recipe.ts', ...args], options);
      return [
        app,
        await openTab(
          context,
          await waitFor(
            () => fakeBrowser.launches()[before],
            () => app.stderr,
          ),
        ),
      ];
    });
  },
});

for (const [title, language, words, question, answer] of [
  [
    'routes of your own',
    'ts',
    '/api/time',
    `fetch('/api/time').then((r) => r.json()).then((time) => typeof time)`,
    'number',
  ],
  [
    'a WebSocket of your own',
    'ts',
    'WebSocketServer',
    `new Promise((done) => { new WebSocket('/').onmessage = ({ data }) => done(data) })`,
    'hello',
  ],
  ['WebAssembly threads', 'sh', 'require-corp', 'crossOriginIsolated', true],
  ['an Express server', 'ts', 'express.static', 'document.body.innerText', 'Hello'],
  ['a Hono server', 'ts', 'new Hono', 'document.body.innerText', 'Hello'],
])
  test(title, async ({ follow }) => {
    const [app, page] = await follow(language, words);
    expect(await page.evaluate(question)).toBe(answer);
    await page.close();
    expect((await app.ended()).code).toBe(0);
  });

test('a question, from a shell and from code', async ({ follow, folder }) => {
  const approve = async (...recipe) => {
    const [app, page] = await follow(...recipe);
    await expect(page.locator('pre')).toContainText('"files": 3');
    await page.getByRole('button').click();
    expect((await app.ended()).code).toBe(0);
    return app.stdout;
  };
  await approve('sh', '--ask');
  expect(folder.read('answer.json')).toBe('{"approved":true}\n');
  expect(await approve('ts', 'No answer')).toMatch(/^Answer at http\S+\n\{ approved: true \}\n$/);
});

test('the file that the app was launched with, at first and later', async ({ follow, folder }) => {
  folder.write({ 'a.txt': 'first', 'b.txt': 'later' });
  const [, one] = await follow('ts', 'notes.html', 'a.txt');
  const [, two] = await follow('ts', 'notes.html', 'b.txt');
  await expect(one.locator('pre')).toHaveText('first');
  await expect(two.locator('pre')).toHaveText('later');
});

test('a test of the app', async ({ follow: _, run, folder }) => {
  folder.write({
    'main.ts': sample('ts', '/api/time'),
    'app.spec.ts': sample('ts', 'lasttab/test'),
    'playwright.config.js': `export default { use: { launchOptions: { executablePath: '${findBrowsers().chromium}' } } };`,
  });
  const runner = run.node([inRepo('node_modules/@playwright/test/cli.js'), 'test'], {
    cwd: folder.path,
    env: { TEST_WORKER_INDEX: undefined },
  });
  expect([(await runner.ended()).code, runner.stdout]).toEqual([0, expect.stringContaining('1 passed')]);
});
