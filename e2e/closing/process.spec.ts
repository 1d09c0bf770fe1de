// A process that lasttab owns ends when its hooks have finished: not before, and not never.
import { execFileSync } from 'node:child_process';
import { expect, openTab, test } from '../support/fixtures.js';
import { inRepo, sparePort } from '../support/process.js';
import { program } from '../support/program.js';
import { wireTab } from '../support/wire.js';

const FILES = `import { writeFileSync } from 'node:fs'; import { writeFile } from 'node:fs/promises';`;
const HOOKS = `app.onShutdown(() => writeFile('notes', 'new'));
  app.onShutdown(async () => { await sleep(100); say('hook', { name: 'async' }) });
  app.onShutdown(() => say('hook', { name: 'plain' }));`;
const ENTRIES = {
  run: 'await run(options)',
  launch: 'await launch(options)',
  attach: `attach(await new Promise((resolve) => { const server = http.createServer().listen(0, '127.0.0.1', () => resolve(server)) }))`,
};

for (const [entry, handler, code] of [
  ['run', 'process.exit()', 130],
  ['launch', 'exit(0)', 0],
  ['attach', 'setTimeout(() => process.exit(7), 20)', 7],
]) {
  test(`under ${entry}, an earlier SIGINT handler’s ${handler} waits for every hook`, async ({
    run,
    folder,
  }) => {
    folder.write({ notes: 'old' });
    const app = await program(
      { run, folder },
      `${FILES} import http from 'node:http'; import { exit } from 'node:process';
      setInterval(() => {}, 100);
      process.on('SIGINT', () => ${handler});
      const app = ${ENTRIES[entry]}; ${HOOKS} announce(app);`,
    ).ready();
    app.signal('SIGINT');
    expect([(await app.ended()).code, folder.read('notes')]).toEqual([code, 'new']);
    expect(app.all('hook').map(({ name }) => name)).toEqual(['plain', 'async']);
  });
}

for (const [what, save, events, code] of [
  ['waits for work in flight', `await sleep(300); say('saved')`, ['saved', 'hook'], 0],
  ['cannot make a failure a success', `await sleep(300); throw new Error('Disk full')`, ['error', 'hook'], 1],
  [
    'is not put off for a save that gives up by it',
    `await sleep(300); process.exit(3); say('saved')`,
    ['error'],
    3,
  ],
]) {
  test(`process.exit ${what}`, async ({ run, folder }) => {
    const app = await program(
      { run, folder },
      `const app = await launch(options);
      process.on('SIGUSR2', () => { app.close(); process.exit(0) });
      app.on('message', async () => { say('begun'); await app.stopping; ${save} });
      app.stopping = new Promise((resolve) => process.on('SIGUSR2', resolve));
      app.onShutdown(() => say('hook'));
      announce(app);`,
    ).ready();
    (await wireTab(app.url)).send({ type: 'send', n: 1, name: 'save' });
    await app.event('begun');
    app.signal('SIGUSR2');
    expect((await app.ended()).code).toBe(code);
    expect(app.events.map(({ event }) => event).filter((name) => /saved|hook|error/.test(name))).toEqual(
      events,
    );
  });
}

test('an exit that cannot be put off begins no hook, and is an error', async ({ run, folder }) => {
  folder.write({ notes: 'old' });
  const app = await program(
    { run, folder },
    `${FILES} const { exit } = process;
    const app = await run(options); ${HOOKS}
    process.on('SIGINT', () => exit(0));
    announce(app);`,
  ).ready();
  app.signal('SIGINT');
  expect([(await app.ended()).code, folder.read('notes'), app.all('hook')]).toEqual([1, 'old', []]);
  expect(app.stderr).toContain('The process exited before the shutdown hooks had finished.');
});

const IN_WORKER = `new Worker('require("fs").readFileSync("fifo")', { eval: true })`;

for (const [where, start, stuck] of [
  ['a worker, under run', 'run({ ...options, drainTimeout: 1000 })', IN_WORKER],
  [
    'the thread pool, under exit: true',
    'launch({ ...options, drainTimeout: 1000, exit: true })',
    `readFile('fifo')`,
  ],
]) {
  test(`native code that never returns in ${where} cannot keep the process`, async ({ run, folder }) => {
    // Opening a named pipe blocks until somebody writes to it.
    execFileSync('mkfifo', [folder.at('fifo')]);
    const app = await program(
      { run, folder },
      `${FILES} import { readFile } from 'node:fs/promises'; import { Worker } from 'node:worker_threads';
      const app = await ${start};
      const thread = ${stuck};
      if (thread.once) await new Promise((resolve) => thread.once('online', resolve));
      await sleep(300);
      process.on('exit', () => writeFileSync('last', 'ran'));
      announce(app);`,
    ).ready();
    await (await wireTab(app.url)).leave();
    expect([(await app.ended()).code, folder.read('last')]).toEqual(['SIGKILL', 'ran']);
    expect(app.stderr).toContain('A thread is stuck in native code');
  });
}

test('a slow exit listener of the app’s own is not taken for that', async ({ run, folder }) => {
  const app = await program(
    { run, folder },
    `announce(await run({ ...options, drainTimeout: 500 }));
    process.on('exit', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500));`,
  ).ready();
  await (await wireTab(app.url)).leave();
  expect([(await app.ended()).code, app.stderr]).toEqual([0, '']);
});

test('SIGTERM to plain tsx is an end, and no restart', async ({ run, folder, context }) => {
  const app = await program(
    { run, folder },
    `announce(await run({ ...options, port: ${await sparePort()} })); say('pid', { pid: process.pid });`,
    [inRepo('node_modules/tsx/dist/cli.mjs')],
  ).ready();
  const page = await openTab(context, app.url);
  // To its child, since tsx kills one that is too busy to confirm a signal within 30 ms.
  process.kill((await app.event('pid')).pid, 'SIGTERM');
  await expect(page.getByRole('alert')).toHaveText('The app has stopped. You can close this tab.');
  expect([await page.evaluate(() => lasttab.reason), (await app.ended()).code]).toEqual(['signal', 143]);
});
