// One file with its pages inside, built as the guide says, and run from an empty folder with no Node on PATH.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { connected, expect, openTab, test } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';
import { samplesIn } from '../support/samples.js';
import { makeProject, succeeds, tool } from './project.js';

const GUIDE = 'docs/guide.md';
const BUN = tool('@oven/bun-linux-x64/bin/bun');
const bunCommand = samplesIn(GUIDE, 'sh').flatMap(
  ({ code }) => /^npx bun (.*)/m.exec(code)?.[1].split(' ') ?? [],
);
const BUILDS = { Bun: [BUN, bunCommand], Node: [process.execPath, ['build-executable.js']] };

async function start({ run, folder }, executable) {
  mkdirSync(folder.at('empty'), { recursive: true });
  const app = run.any(executable, [], { cwd: folder.at('empty'), env: { PATH: '', HOME: folder.path } });
  app.url = await app.until(() => /http\S+(?=\n)/.exec(app.stdout)?.[0]);
  return app;
}

// The guide's app has a name, and so one port.
test.describe.configure({ mode: 'default' });

for (const [runtime, [builder, args]] of Object.entries(BUILDS)) {
  test(`the guide’s app, as ${runtime}’s executable`, async ({ run, folder, context }) => {
    const files = Object.fromEntries(samplesIn(GUIDE, 'ts|js|html').map(({ name, code }) => [name, code]));
    const cwd = makeProject(folder, {
      ...files,
      'web/public/help/index.html': 'help',
      'web/public/a b.txt': '0123456789',
    });
    await succeeds(run.node([tool('vite/bin/vite.js'), 'build', 'web'], { cwd }));
    await succeeds(run.any(builder, args, { cwd }));
    for (const name of ['web', 'node_modules', 'main.ts']) rmSync(folder.at(name), { recursive: true });

    const app = await start({ run, folder }, folder.at('notes'));
    const page = await openTab(context, app.url, 2);
    await page.getByLabel('Note').fill('Buy milk');
    await page.keyboard.press('Enter');
    await expect(page.locator('pre')).toHaveText('Buy milk');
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

    const second = await start({ run, folder }, folder.at('notes'));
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
}

test('the ledger’s own command makes its executable', async ({ run, folder, context }) => {
  const cwd = inRepo('examples/ledger');
  execFileSync(process.execPath, [inRepo('scripts/ledger.mjs')]);
  await succeeds(
    run.any('npm', ['run', 'executable'], { cwd, env: { PATH: `${dirname(BUN)}:${process.env.PATH}` } }),
  );
  cpSync(`${cwd}/ledger`, folder.at('ledger'));
  rmSync(`${cwd}/ledger`);
  const app = await start({ run, folder }, folder.at('ledger'));
  const page = await openTab(context, app.url);
  await expect(page.getByRole('heading')).toHaveText('Balance 0.00');
  await page.close({ runBeforeUnload: true });
  expect((await app.ended()).code).toBe(0);
});
