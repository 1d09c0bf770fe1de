import { readFileSync } from 'node:fs';
import { expect, expectStays, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, SITE, sleep } from '../support/process.js';
import { wireTab } from '../support/wire.js';

const BAD = [
  [['missing'], 1, /no readable folder or file at ".*missing"\. Check the path/],
  [['empty'], 1, /has no index\.html\. Add one/],
  [['empty/a.txt'], 1, /not an HTML file/],
  [['--prot', '1'], 2, /Unknown option --prot\. Did you mean --port\?/],
  [['--input', 'none.json'], 1, /there is no such file/],
  [['--', 'no-such-program'], 1, /"no-such-program" was not found/],
  [['--', 'npm run dev'], 1, /separate words/],
];

for (const [args, code, message] of BAD) {
  test(`lasttab ${args.join(' ')} gets one line and exit code ${code}`, async ({ run, folder }) => {
    const cli = run.cli(args, { cwd: folder.write({ 'empty/a.txt': '' }) });
    expect((await cli.ended()).code).toBe(code);
    expect(cli.stderr).toMatch(/^lasttab: .*\n$/);
    expect(cli.stderr).toMatch(message);
    expect(cli.stdout).toBe('');
  });
}

test('a busy --port is a clear error', async ({ run, serve }) => {
  const port = await serve((_req, res) => res.end());
  const cli = run.cli([SITE, '--json', '--port', `${port}`]);
  expect(await cli.ended()).toEqual({ code: 1, reason: 'error' });
  expect(cli.stderr).toMatch(new RegExp(`^lasttab: Port ${port} is in use.*choose another port.*\n$`));
});

test('--version, and a --help whose every flag is in the manual', async ({ run }) => {
  const [version, help] = [run.cli(['--version']), run.cli(['--help'])];
  expect([(await version.ended()).code, (await help.ended()).code]).toEqual([0, 0]);
  expect(version.stdout.trim()).toBe(JSON.parse(readFileSync(inRepo('package.json'), 'utf8')).version);
  const manual = readFileSync(inRepo('docs/cli.md'), 'utf8');
  for (const flag of help.stdout.match(/--[a-z-]+/g)) expect(manual).toContain(flag);
});

test('an ordinary start and a slow reload print no wait', async ({ run }) => {
  const cli = run.cli([SITE, '--port', '0']);
  const url = await cli.until(() => /http\S+(?=\n)/.exec(cli.stdout)?.[0]);
  await sleep(600);
  await (await wireTab(url, { hello: { tab: 'one' } })).leave(true);
  await sleep(600);
  const next = await wireTab(url, { hello: { tab: 'one', order: 2 } });
  await sleep(3000);
  await next.leave();
  expect([(await cli.ended()).code, cli.stdout]).toEqual([0, expect.not.stringContaining('Waiting')]);
});

test('people get a few plain lines @slow', async ({ run }) => {
  const cli = run.cli([SITE, '--port', '0', '--away-timeout', '4s']);
  const url = await cli.until(() => cli.stdout.includes('a tab to open') && /http\S+/.exec(cli.stdout)[0]);
  await (await wireTab(url)).leave(true);
  expect((await cli.ended()).code).toBe(0);
  expect(cli.stdout.split('\n')).toEqual([
    `site is running at ${url}`,
    'Waiting up to 5 min for a tab to open. Ctrl-C stops now.',
    expect.stringMatching(/^Waiting up to [\d.]+ s for the tab to come back from another page/),
    'Stopped: the tab left the app and did not come back.',
    '',
  ]);
});

test('--quiet prints only the address, and only when nothing opens it', async ({ run }) => {
  const cli = run.cli([SITE, '--port', '0', '--quiet', '--no-open']);
  const url = await cli.until(() => cli.stdout.trim());
  await (await wireTab(url)).leave();
  expect([(await cli.ended()).code, cli.stdout, cli.stderr]).toEqual([0, `${url}\n`, '']);
});

test('the browser is opened only once the server listens', async ({ run, folder }) => {
  const script =
    "fetch(process.argv[2], { redirect: 'manual' }).then((r) => fs.writeFileSync('seen', String(r.status)))";
  folder.write({ seen: '', 'browser.cjs': `const fs = require('fs'); ${script}` });
  const browser = `"${process.execPath}" browser.cjs %s`;
  await run.serve([SITE, '--browser', browser], { cwd: folder.path });
  await expect.poll(() => folder.read('seen')).toBe('303');
});

for (const [BROWSER, why] of [
  ['false', 'exited with code 1'],
  ['no-such-browser', 'is not installed'],
]) {
  test(`when BROWSER=${BROWSER} fails, the address is printed and the server waits`, async ({ run }) => {
    const app = await run.serve([SITE], { env: { BROWSER } });
    await app.until(() => app.stderr.includes(why));
    await expectStays(app);
    await (await wireTab(app.url)).leave();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('a closed stdout does not spoil the exit', async ({ run }) => {
  const app = await run.serve([SITE]);
  app.child.stdout.destroy();
  await (await wireTab(app.url)).leave();
  expect([(await app.ended()).code, app.stderr]).toEqual([0, '']);
});
