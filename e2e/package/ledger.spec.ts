// The claims of examples/ledger.
import { execFileSync } from 'node:child_process';
import { readdirSync, watch } from 'node:fs';
import { findBrowsers } from '../../scripts/browsers.mjs';
import { wireCall } from '../support/calls.js';
import { test as base, expect, openTab } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';
import { VITE } from '../support/vite.js';

// Its port follows from its name, and ports are shared by the whole machine.
base.describe.configure({ mode: 'default' });

const FILE = '.data/lasttab-ledger/ledger.json';
const VERSION_1 = `{
  "version": 1,
  "entries": [
    { "id": "b", "date": "2026-02-01", "description": "Café", "cents": -450 },
    { "id": "a", "date": "2026-01-31", "description": "Pay", "cents": 250000 }
  ]
}`;

const spawn = (run) => run.node(['--import', 'tsx', 'main.ts'], { cwd: inRepo('examples/ledger') });

async function ready(app) {
  app.url = await app.until(() => /http\S+(?=\n)/.exec(app.stdout)?.[0]);
  return app;
}

const test = base.extend({ start: ({ run }, use) => use(() => ready(spawn(run))) });

const column = (page, n) => page.locator(`tbody td:nth-child(${n})`);
const post = (app, description) => wireCall(app, 'add', { date: '2026-03-01', description, amount: '1' });
const rowsOf = async (app) => (await wireCall(app, 'rows')).value;

test.beforeAll(() => {
  execFileSync(process.execPath, [inRepo('scripts/ledger.mjs')]);
  execFileSync(process.execPath, [VITE, 'build'], { cwd: inRepo('examples/ledger') });
});

async function enter(page, description, amount) {
  await page.getByRole('textbox', { name: 'Description' }).fill(description);
  await page.getByRole('textbox', { name: 'Amount' }).fill(amount);
  await page.keyboard.press('Enter');
}

async function save(page, description, amount) {
  await enter(page, description, amount);
  await expect(page.locator('#status')).toHaveText('Saved.');
}

test('npm run ledger adds, edits and deletes, in exact cents, live in every tab', async ({
  run,
  context,
}) => {
  const app = await ready(run.any('npm', ['run', 'ledger'], { cwd: inRepo('') }));
  const [one, two] = [await openTab(context, app.url), await openTab(context, app.url)];
  await save(one, '<b>dime</b>', '0.10');
  await save(one, 'more', '0,2');
  await expect(column(two, 2)).toHaveText(['more', '<b>dime</b>']);
  await expect(column(two, 4)).toHaveText(['0.30', '0.10']);

  await two.getByRole('button', { name: 'Edit more' }).click();
  await save(two, 'rent', '-1,200.00');
  await expect(column(one, 4)).toHaveText(['-1,199.90', '0.10']);

  one.once('dialog', (dialog) => dialog.accept());
  await one.getByRole('button', { name: 'Delete <b>dime</b>' }).click();
  await expect(two.getByRole('heading')).toHaveText('Balance -1,200.00');
  await Promise.all([one.close(), two.close()]);
  expect((await app.ended()).code).toBe(0);
});

test('a save does not silently undo another tab’s', async ({ start, context, folder }) => {
  folder.write({ [FILE]: VERSION_1 });
  const app = await start();
  const [one, two] = [await openTab(context, app.url), await openTab(context, app.url)];
  for (const page of [one, two]) await page.getByRole('button', { name: 'Edit Café' }).click();
  await save(one, 'Café', '($5.00)');
  await enter(two, 'Coffee', '4.50-');
  await expect(column(one, 2)).toHaveText(['Coffee', 'Pay']);
  await expect(column(one, 3)).toHaveText(['-5.00', '2,500.00']);

  for (const page of [one, two]) await page.getByRole('button', { name: 'Edit Coffee' }).click();
  await save(one, 'Tea', '-6');
  await enter(two, 'Milk', '-5');
  for (const _ of [1, 2]) {
    await expect(two.locator('#status')).toHaveText('Another tab has changed the description to “Tea”.');
    await two.keyboard.press('Enter');
  }
  await expect(column(one, 2)).toHaveText(['Tea', 'Pay']);
  await two.getByRole('button', { name: 'Replace with mine' }).click();
  await expect(one.locator('tbody tr').first()).toContainText('Milk-6.00');

  await two.getByRole('button', { name: 'Edit Pay' }).click();
  one.once('dialog', (dialog) => dialog.accept());
  await one.getByRole('button', { name: 'Delete Pay' }).click();
  await expect(two.locator('#status')).toContainText('Another tab has deleted');
  await two.getByRole('button', { name: 'Add again' }).click();
  await expect(column(one, 2)).toHaveText(['Milk', 'Pay']);
  expect(JSON.parse(folder.read(FILE)).version).toBe(1);
});

test('a new entry has today’s date, or the one that was chosen for it', async ({
  start,
  context,
  folder,
}) => {
  folder.write({ [FILE]: VERSION_1 });
  await context.clock.install({ time: new Date(2026, 5, 1, 12) });
  const page = await openTab(context, (await start()).url);
  const date = page.getByLabel('Date');
  for (const key of ['Escape', 'Enter']) {
    await page.getByRole('button', { name: 'Edit Pay' }).click();
    await expect(date).toHaveValue('2026-01-31');
    await page.keyboard.press(key);
    await expect(date).toHaveValue('2026-06-01');
  }
  await page.clock.setSystemTime(new Date(2026, 5, 2, 8));
  await expect(date).toHaveValue('2026-06-02');
  await date.fill('0026-05-01');
  await enter(page, 'old', '1');
  await expect(page.locator('#status')).toContainText('Write all four digits');
  await date.fill('2026-05-01');
  await save(page, 'old', '1');
  await expect(date).toHaveValue('2026-05-01');
});

test('what has been typed is not lost to a slow save, to Edit or to a close', async ({
  start,
  context,
  folder,
}) => {
  folder.write({ [FILE]: VERSION_1 });
  const app = await start();
  const page = await openTab(context, app.url);
  const description = page.getByRole('textbox', { name: 'Description' });
  app.signal('SIGSTOP');
  await enter(page, 'first', '1');
  await description.fill('next');
  app.signal('SIGCONT');
  await expect(page.locator('#status')).toHaveText('Saved.');
  await expect(page.getByRole('textbox', { name: 'Amount' })).toHaveValue('');

  const asked = [];
  page.on('dialog', (dialog) => asked.push(dialog.type()) && dialog.dismiss());
  await page.getByRole('button', { name: 'Edit Pay' }).click();
  await page.close({ runBeforeUnload: true });
  await expect.poll(() => asked).toEqual(['confirm', 'beforeunload']);
  await expect(description).toHaveValue('next');
});

test('the focus stays through changes, and all is in view at any width', async ({
  start,
  context,
  folder,
}) => {
  folder.write({ [FILE]: VERSION_1 });
  const app = await start();
  const page = await openTab(context, app.url);
  await page.getByRole('button', { name: 'Delete Café' }).focus();
  await post(app, `https://example.test/${'x'.repeat(200)}`);
  await expect(column(page, 2)).toHaveCount(3);
  await expect(page.getByRole('button', { name: 'Delete Café' })).toBeFocused();
  page.once('dialog', (dialog) => dialog.accept());
  await page.keyboard.press('Enter');
  await expect(page.getByRole('button', { name: 'Delete Pay' })).toBeFocused();
  for (const width of [320, 500, 710, 1000]) {
    await page.setViewportSize({ width, height: 700 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(width);
  }
});

test('its export opens rightly in a spreadsheet, by a dialog or by a typed path', async ({
  run,
  context,
  folder,
}) => {
  folder.write({
    [FILE]: VERSION_1.replace('Pay', '=1+1').replace('Café', 'Café, \\"x\\"'),
    'bin/zenity': `#!/bin/sh\nrm "$0"; echo '${folder.at('out.csv')}'`,
  });
  // The stand-in answers once, and then there is no dialog.
  const env = { DISPLAY: ':64000', HOME: folder.path, PATH: `${folder.at('bin')}:${process.env.PATH}` };
  const app = await ready(run.node(['--import', 'tsx', 'main.ts'], { cwd: inRepo('examples/ledger'), env }));
  const page = await openTab(context, app.url);
  const typed = ['~/typed.csv', '~/typed.csv', '~/none/a.csv'];
  page.on('dialog', (dialog) => dialog.accept(typed.shift()));
  for (const status of [
    `Exported to ${folder.at('out.csv')}`,
    `Exported to ${folder.at('typed.csv')}`,
    'typed.csv already exists. Choose',
    'There is no folder',
  ]) {
    await page.getByRole('button', { name: 'Export as CSV…' }).click();
    await expect(page.locator('#status')).toContainText(status);
  }
  expect(folder.read('typed.csv')).toBe(folder.read('out.csv'));
  // Gnumeric marks each cell with its type: 40 is a number, and 60 is text. A formula has none.
  const sheet = execFileSync('ssconvert', ['-T', 'Gnumeric_XmlIO:sax:0', folder.at('out.csv'), 'fd://1'], {
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C.UTF-8' },
  });
  const cells = [...sheet.matchAll(/<gnm:Cell Row="[12]" Col="[12]"(?: ValueType="(\d+)")?[^>]*>([^<]*)/g)];
  expect(cells.map(([, type, text]) => `${type} ${text}`)).toEqual([
    '60 =1+1',
    '40 2500',
    '60 Café, &quot;x&quot;',
    '40 -4.5',
  ]);
});

test('an ambiguous amount is refused with the reason, and stays in the form', async ({ start, context }) => {
  const app = await start();
  const page = await openTab(context, app.url);
  await enter(page, 'rent', '1,200');
  await expect(page.locator('#status')).toContainText('could be for thousands or for decimals');
  await expect(page.getByRole('textbox', { name: 'Amount' })).toHaveValue('1,200');
  expect(await rowsOf(app)).toEqual([]);
});

test('a file of version 1 opens, and keeps an entry whose tab closed at once', async ({
  start,
  context,
  folder,
}) => {
  folder.write({ [FILE]: VERSION_1 });
  const first = await start();
  const page = await openTab(context, first.url);
  await page.getByLabel('Date').fill('2026-03-01');
  await enter(page, 'last', '1');
  await page.close();
  expect((await first.ended()).code).toBe(0);

  const next = await openTab(context, (await start()).url);
  await expect(column(next, 2)).toHaveText(['last', 'Café', 'Pay']);
  await expect(column(next, 4)).toHaveText(['2,496.50', '2,495.50', '2,500.00']);
});

test('a kill in the middle of a write loses nothing that was saved', async ({ start, folder }) => {
  // Large, so that writing it takes a while.
  const entries = ['a', 'b'].map((id) => ({ id, date: '2026-01-01', description: id.repeat(5e6), cents: 1 }));
  folder.write({ [FILE]: JSON.stringify({ version: 1, entries }) });
  const saved = entries.map(({ description }) => description);
  for (const round of ['one', 'two', 'three']) {
    const app = await start();
    expect((await post(app, round)).type).toBe('reply');
    saved.push(round);
    const watcher = watch(folder.at('.data/lasttab-ledger'), () => app.destroy());
    await post(app, 'unsure').catch(() => {});
    expect((await app.ended()).code).toBe('SIGKILL');
    watcher.close();
  }
  const rows = await rowsOf(await start());
  expect(rows.map(({ description }) => description).filter((text) => text !== 'unsure')).toEqual(saved);
});

test('a damaged file is reported, and never overwritten', async ({ start, folder, context }) => {
  const running = await start();
  for (const [damaged, why] of [
    [VERSION_1.slice(0, 90), 'JSON'],
    ['', 'JSON'],
    [VERSION_1.replace('-450', '-4.5'), 'entry 1 is damaged'],
    [VERSION_1.replace('"a"', '"b"'), 'entry 2 is damaged'],
    [VERSION_1.replace('"version": 1', '"version": 2'), 'needs a newer ledger app'],
  ]) {
    folder.write({ [FILE]: damaged });
    await expect((await openTab(context, running.url)).locator('#status')).toContainText(why);
    expect((await post(running, 'x')).error.message).toContain(`Cannot read ${folder.at(FILE)}`);
    expect(folder.read(FILE)).toBe(damaged);
  }
});

test('a full disk refuses the change, and leaves the file whole', async ({ run, folder }) => {
  folder.write({ [FILE]: VERSION_1 });
  const command = ['-c', 'ulimit -f 8; exec "$0" --import tsx main.ts', process.execPath];
  const app = await ready(
    run.any('sh', command, { cwd: inRepo('examples/ledger'), env: { TSX_DISABLE_CACHE: '1' } }),
  );
  expect((await post(app, 'x'.repeat(20_000))).error.message).toContain(`Cannot write ${folder.at(FILE)}`);
  expect([folder.read(FILE), readdirSync(folder.at('.data/lasttab-ledger'))]).toEqual([
    VERSION_1,
    ['ledger.json'],
  ]);
});

test('its own tests pass, and it type-checks by its own config', async ({ run }) => {
  const env = { CHROMIUM: findBrowsers().chromium, TEST_WORKER_INDEX: undefined };
  for (const script of ['test', 'typecheck']) {
    const npm = run.any('npm', ['run', script], { cwd: inRepo('examples/ledger'), env });
    expect((await npm.ended()).code, npm.stdout + npm.stderr).toBe(0);
  }
});
