import { readdirSync, readFileSync, statSync } from 'node:fs';
import { expect, expectStays, openTab, test } from '../support/fixtures.js';
import { CLI, SITE, sleep, sparePort } from '../support/process.js';
import { postLine, wireLine, wireTab } from '../support/wire.js';

const MIB = 1024 * 1024;
const INPUT = '{"name":"café </script>\u2028","__proto__":{"a":1}}';

async function ask(run, args = [], options = {}) {
  const cli = run.cli([SITE, '--ask', '--port', `${await sparePort()}`, ...args], options);
  cli.child.stdin?.end(INPUT);
  cli.url = await cli.until(() => /http\S+(?=\n)/.exec(cli.stderr)?.[0]);
  return cli;
}

test('the page reads its input at once, and stdout carries the answer alone @quick', async ({
  run,
  folder,
  context,
}) => {
  folder.write({
    'form.html': '<!doctype html><script>early = lasttab.input</script>',
    'data.json': Buffer.from(`\ufeff${INPUT}\r\n`, 'utf16le'),
  });
  const cli = run.cli(['form.html', '--ask', '--input', 'data.json'], { cwd: folder.path });
  const page = await openTab(context, await cli.until(() => /http\S+(?=\n)/.exec(cli.stderr)?.[0]));
  await page.evaluate(() => lasttab.finish(early));
  expect([(await cli.ended()).code, cli.stdout]).toEqual([0, `${INPUT}\n`]);
  expect(cli.stderr).toContain('Stopped: the page answered.');
});

test('input comes from stdin, and the tab says that it is done', async ({ run, context }) => {
  const cli = await ask(run, ['--input', '-'], { stdin: 'pipe' });
  const page = await openTab(context, cli.url);
  await page.getByRole('link').click();
  await page.waitForURL('**/two.html');
  await page.evaluate(() => lasttab.finish(lasttab.input.name.length));
  await expect(page.getByRole('alert')).toHaveText('Done. You can close this tab.');
  expect([(await cli.ended()).code, cli.stdout]).toEqual([0, '15\n']);
});

test('a JSON error in the input is placed', async ({ run, folder }) => {
  const cli = run.cli([SITE, '--ask', '--input', 'a.json'], {
    cwd: folder.write({ 'a.json': '{\n  "a": 1,\n}' }),
  });
  expect([(await cli.ended()).code, cli.stderr]).toEqual([
    1,
    expect.stringContaining('a.json is not valid JSON at line 3, column 1'),
  ]);
});

for (const [how, leave] of Object.entries({
  'closing the tab': (page) => page.close(),
  Quit: (page) => page.evaluate(() => lasttab.quit()),
})) {
  test(`${how} with no answer exits 3`, async ({ run, context }) => {
    const cli = await ask(run);
    await leave(await openTab(context, cli.url));
    expect([(await cli.ended()).code, cli.stdout]).toEqual([3, '']);
    expect(cli.stderr).not.toMatch(/Waiting.*(reconnect|come back)/);
  });
}

test('falsy answers are answers, in --json too', async ({ run, context }) => {
  for (const value of [false, 0, '', null]) {
    const cli = await run.serve([SITE, '--ask']);
    await (await openTab(context, cli.url)).evaluate((answer) => lasttab.finish(answer), value);
    expect((await cli.ended()).code).toBe(0);
    expect(cli.events.at(-1)).toEqual({ event: 'closed', reason: 'finished', value });
  }
});

test('the first answer wins, and the others are told', async ({ run }) => {
  const app = await run.app();
  const tabs = await Promise.all([0, 1, 2, 3].map(() => wireTab(app.url)));
  for (const [data, tab] of tabs.entries()) tab.send({ type: 'finish', n: 1, data });
  const accepted = await Promise.all(tabs.map(async (tab) => (await tab.next('reply')).value));
  expect(await app.ended()).toEqual({ code: 0, reason: 'finished' });
  expect(accepted).toEqual([0, 1, 2, 3].map((n) => n === app.all('closed')[0].value));
});

test('only the tab whose answer was taken says that it is done', async ({ run, context }) => {
  const cli = await ask(run);
  const [first, second] = [await openTab(context, cli.url), await openTab(context, cli.url)];
  await first.getByRole('link').click();
  await first.waitForURL('**/two.html');
  await first.evaluate(() => lasttab.finish(1));
  await expect(first.getByRole('alert')).toHaveText('Done. You can close this tab.');
  await expect(second.getByRole('alert')).toHaveText('The app has stopped. You can close this tab.');
});

test('finish rejects when the server has gone for good, and the page says so', async ({ run, context }) => {
  const cli = await ask(run, ['--reconnect-timeout', '100ms']);
  const page = await openTab(context, cli.url);
  cli.signal('SIGKILL');
  await cli.ended();
  await expect(page.evaluate(() => lasttab.finish(1))).rejects.toThrow('The app has stopped');
  await expect(page.getByRole('alert')).toContainText('may not have been saved');
});

test('an answer that JSON cannot hold is refused, and a Date is printed as its text', async ({
  run,
  context,
}) => {
  const cli = await ask(run);
  const page = await openTab(context, cli.url);
  for (const value of ['new Map([[1, 2]])', '1n', 'new Uint8Array(1)', 'new File(["a"], "a")'])
    await expect(page.evaluate(`lasttab.finish({ value: ${value} })`)).rejects.toThrow('printed as JSON');
  await page.evaluate(() => lasttab.finish({ at: new Date(0), note: undefined }));
  expect([(await cli.ended()).code, cli.stdout]).toEqual([0, '{"at":"1970-01-01T00:00:00.000Z"}\n']);
});

test('an answer past the limit is refused, and a large one reaches a slow pipe whole', async ({
  run,
  context,
}) => {
  const cli = await ask(run);
  const page = await openTab(context, cli.url);
  const finish = (size) => page.evaluate((length) => lasttab.finish('x'.repeat(length - 2)), size);
  await expect(finish(16 * MIB + 1)).rejects.toThrow('limit of 16 MiB');
  await expectStays(cli);

  cli.child.stdout.pause();
  await finish(16 * MIB);
  await sleep(1500);
  cli.child.stdout.resume();
  expect([(await cli.ended()).code, cli.stdout.length]).toEqual([0, 16 * MIB + 1]);
});

const answer = (cli, data) => postLine(cli, wireLine({ type: 'finish', n: 1, data }));

async function expectKept(cli, value) {
  expect((await cli.ended()).code).toBe(1);
  const [, path] = /could not be written.*It was saved in (.*)\n/.exec(cli.stderr);
  expect([JSON.parse(readFileSync(path, 'utf8')), statSync(path).mode & 0o777]).toEqual([value, 0o600]);
}

test('an answer whose reader has gone is kept in a private file, in --json too', async ({ run }) => {
  for (const cli of [await ask(run), await run.serve([SITE])]) {
    cli.child.stdout.destroy();
    await answer(cli, { note: 'café' });
    await expectKept(cli, { note: 'café' });
  }
});

test('an answer is kept when the disk is full, even with no state folder', async ({ run, folder }) => {
  const env = { XDG_STATE_HOME: `${folder.write({ file: '' })}/file`, TMPDIR: folder.path };
  const cli = run.any('sh', ['-c', 'exec "$@" > /dev/full', 'sh', process.execPath, CLI, SITE, '--ask'], {
    env,
  });
  cli.url = await cli.until(() => /http\S+(?=\n)/.exec(cli.stderr)?.[0]);
  await answer(cli, false);
  await expectKept(cli, false);
});

test('an answer is kept when Ctrl-C ends the wait for a stalled reader', async ({ run }) => {
  const cli = await ask(run);
  const value = 'x'.repeat(4 * MIB);
  cli.child.stdout.pause();
  await answer(cli, value);
  await cli.until(() => cli.child.stdout.readableLength > 0);
  cli.signal('SIGINT');
  await cli.until(() => cli.exitedAt);
  cli.child.stdout.resume();
  await expectKept(cli, value);
});

test('endless input is refused at the limit', async ({ run }) => {
  const cli = run.any('sh', ['-c', 'yes | "$@"', 'sh', process.execPath, CLI, SITE, '--input', '-']);
  expect([(await cli.ended()).code, cli.stderr]).toEqual([
    1,
    expect.stringContaining('stdin is over the limit of 128 MB'),
  ]);
});

test('with no room anywhere, the answer goes to stderr whole, and no stump of a file is left', async ({
  run,
  folder,
}) => {
  const command = ['-c', 'ulimit -f 0; exec "$@" > answer', 'sh', process.execPath, CLI, SITE, '--ask'];
  const cli = run.any('sh', command, { cwd: folder.path, env: { TMPDIR: folder.at('.state') } });
  cli.url = await cli.until(() => /http\S+(?=\n)/.exec(cli.stderr)?.[0]);
  await answer(cli, 'x'.repeat(20_000));
  expect([(await cli.ended()).code, cli.stderr.includes(`"${'x'.repeat(20_000)}"`)]).toEqual([1, true]);
  expect(readdirSync(folder.at('.state'), { recursive: true }).sort()).toEqual([
    'lasttab',
    'lasttab/answers',
  ]);
});
