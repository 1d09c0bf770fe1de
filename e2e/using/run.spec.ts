// `run`, which owns its process, and `lasttab/test`, which starts one.
import { existsSync, symlinkSync } from 'node:fs';
import { start } from 'lasttab/test';
import { expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { CLI, inRepo, isAlive, SITE, sparePort } from '../support/process.js';
import { samplesIn } from '../support/samples.js';
import { linkPackage } from '../support/vite.js';

function project(folder, code = '', options = 'port: 0') {
  linkPackage(folder);
  return folder.write({
    'app/web/index.html': '<!doctype html><title>mine</title>',
    'app/main.mjs': `import { run } from 'lasttab';
      import { setTimeout as sleep } from 'node:timers/promises';
      const api = {
        save: () => sleep(500).then(() => console.log('saved')),
        never: () => new Promise(() => setInterval(() => {}, 100)),
        crash: () => void setTimeout(() => { throw new Error('A slip'); }),
        reject: () => void Promise.reject(new Error('A slip')),
      };
      const app = await run({ root: 'web', api, ${options} });
      app.onShutdown(() => console.log('hook'));
      setInterval(() => {}, 100);
      console.log('database is open');
      ${code}`,
  });
}

async function ready(app) {
  app.url = await app.until(() => /is running at (\S+)\n/.exec(app.stdout)?.[1]);
  return app;
}

test('it serves the folder beside its script, however it is started, and exits though a timer is left', async ({
  run,
  folder,
  context,
}) => {
  project(folder);
  symlinkSync(folder.at('app/main.mjs'), folder.at('link'));
  const app = await ready(run.node([folder.at('link')], { cwd: '/' }));
  const page = await openTab(context, app.url);
  await expect(page).toHaveTitle('mine');
  await page.close();
  expect([(await app.ended()).code, app.stderr]).toEqual([0, '']);
  expect(app.stdout).toMatch(/hook\nStopped: the last tab was closed.\n$/);
});

test('an endless function is named, and the process exits with 1', async ({ run, folder, context }) => {
  const app = await ready(
    run.node(['app/main.mjs'], { cwd: project(folder, '', 'port: 0, drainTimeout: 600') }),
  );
  await (await openTab(context, app.url)).evaluate(
    () => lasttab.api.never().catch(() => {}) && lasttab.quit(),
  );
  expect([(await app.ended()).code, app.stderr]).toEqual([1, expect.stringContaining('Gave up on never()')]);
  expect(app.stdout).toContain('for never() to finish');
});

for (const [options, code, line] of [
  ['prot: 0', 2, 'run() has no option "prot". Did you mean "port"?'],
  [`root: 'none'`, 1, 'There is no readable folder'],
]) {
  test(`a mistake is one line: ${options}`, async ({ run, folder }) => {
    const app = run.node(['app/main.mjs'], { cwd: project(folder, '', options) });
    expect([(await app.ended()).code, app.stdout, app.stderr.split('\n')]).toEqual([
      code,
      '',
      [expect.stringContaining(line), ''],
    ]);
  });
}

test('a second launch hands over, and runs none of the lines that follow', async ({ run, folder }) => {
  const cwd = project(
    folder,
    `app.on('second-instance', ({ args }) => console.log('given', args[0]));`,
    `port: ${await sparePort()}`,
  );
  const first = await ready(run.node(['app/main.mjs'], { cwd }));
  const second = run.node(['app/main.mjs', 'a.txt'], { cwd });
  expect([(await second.ended()).code, second.stdout.includes('database')]).toEqual([0, false]);
  await first.until(() => first.stdout.includes('given a.txt'));
});

for (const name of ['crash', 'reject']) {
  test(`after a ${name}, other saves finish, the hooks run, and the stack is printed`, async ({
    run,
    folder,
    context,
  }) => {
    const app = await ready(run.node(['app/main.mjs'], { cwd: project(folder) }));
    await (await openTab(context, app.url)).evaluate(
      `Promise.all([lasttab.api.save(), lasttab.api.${name}()])`,
    );
    expect((await app.ended()).code).toBe(1);
    expect([app.stdout, app.stderr]).toEqual([
      expect.stringMatching(/saved\nhook\n/),
      expect.stringMatching(/A slip\n +at .*main\.mjs:\d+/),
    ]);
  });
}

test('so do the hooks when the lines after it throw', async ({ run, folder }) => {
  const app = run.node(['app/main.mjs'], { cwd: project(folder, `throw new Error('No database');`) });
  expect([(await app.ended()).code, app.stdout, app.stderr]).toEqual([
    1,
    expect.stringContaining('hook'),
    expect.stringContaining('No database'),
  ]);
});

test('a test’s copy opens no browser, and never meets the one that is running', async ({
  run,
  folder,
  context,
  fakeBrowser,
  cleanUp,
}) => {
  const options = `port: ${await sparePort()}, browser: '${fakeBrowser.env.BROWSER}'`;
  const cwd = project(folder, `console.log('state', process.env.XDG_STATE_HOME);`, options);
  const own = await ready(run.node(['app/main.mjs'], { cwd }));
  const app = await start(process.execPath, ['app/main.mjs'], { cwd });
  cleanUp(app.stop);
  expect(new URL(app.url).port).not.toBe(`${own.port}`);
  await (await openTab(context, app.url)).close();
  expect([await app.exited, await app.stop(), fakeBrowser.launches().length]).toEqual([
    TAB_CLOSED,
    TAB_CLOSED,
    1,
  ]);
  expect(existsSync(/state (.*)/.exec(app.output)[1])).toBe(false);
});

test('stop() ends an app behind a runner, and the command line too', async ({ folder }) => {
  const cwd = project(folder, `console.log('pid ' + process.pid);`);
  const behind = await start('sh', ['-c', '"$0" app/main.mjs; true', process.execPath], { cwd });
  expect([(await behind.stop()).reason, behind.output.includes('hook')]).toEqual(['signal', true]);
  await expect.poll(() => isAlive(Number(/pid (\d+)/.exec(behind.output)[1]))).toBe(false);
  expect(await (await start(process.execPath, [CLI, SITE])).stop()).toEqual({ code: 143, reason: 'signal' });
});

test('an app that is never ready is an error that has its output', async () => {
  const script = (code, options) =>
    start(process.execPath, ['-e', `console.log('so far'); ${code}`], options);
  await expect(script('process.exitCode = 4')).rejects.toThrow(
    /ended with code 4 before it was ready.*\nso far/,
  );
  await expect(script('setInterval(() => {}, 100)', { timeout: 500 })).rejects.toThrow(
    'was not ready within 500 ms',
  );
  await expect(start('no-such-program')).rejects.toThrow('ENOENT');
});

test('the README’s first sample runs as it is shown', async ({ folder, context, cleanUp }) => {
  linkPackage(folder);
  const files = samplesIn('README.md', 'ts|html').map(({ name, code }) => [name, code]);
  folder.write({ ...Object.fromEntries(files), 'package.json': '{"type":"module"}' });
  const tsx = inRepo('node_modules/tsx/dist/cli.mjs');
  const app = await start(process.execPath, [tsx, 'main.ts'], { cwd: folder.path });
  cleanUp(() => app.stop());
  const page = await openTab(context, app.url);
  await expect(page.locator('pre')).toContainText('main.ts');
  await page.close();
  expect(await app.exited).toEqual(TAB_CLOSED);
});
