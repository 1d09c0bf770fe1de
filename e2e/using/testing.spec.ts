// An app's data folder, and what `lasttab/test` does about it, about dialogs, and about tests that fail.
import { existsSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { start } from 'lasttab/test';
import { wireCall } from '../support/calls.js';
import { expect, test } from '../support/fixtures.js';
import { isAlive } from '../support/process.js';
import { linkPackage } from '../support/vite.js';

function project(folder, code = '') {
  linkPackage(folder);
  return folder.write({
    'main.mjs': `import { spawn } from 'node:child_process';
      import { appendFileSync, readFileSync } from 'node:fs';
      import { dialog, run } from 'lasttab';
      const file = () => app.dataFolder + '/notes';
      const add = (text) => (appendFileSync(file(), text), readFileSync(file(), 'utf8'));
      const app = await run({ name: 'my/notes', port: 0, handler() {}, api: { add, dialog: { ...dialog } } });
      ${code}`,
  });
}
const startIn = (cwd, options) => start(process.execPath, ['main.mjs'], { cwd, ...options });
/** It starts a child that holds its output, and says both ids. */
const WITH_CHILD = `console.log(['pids', process.pid, spawn('sleep', ['100'], { stdio: 'inherit' }).pid].join(' '));`;
const pidsIn = (output) => /pids (\d+) (\d+)/.exec(output)?.slice(1).map(Number);

test('the data folder is the system’s, and is made on first use', async ({ run, folder }) => {
  const app = run.node(['main.mjs'], { cwd: project(folder) });
  app.url = await app.until(() => /http\S+(?=\n)/.exec(app.stdout)?.[0]);
  expect(existsSync(folder.at('.data'))).toBe(false);
  await wireCall(app, 'add', 'a');
  expect([
    folder.read('.data/my%2fnotes/notes'),
    statSync(folder.at('.data/my%2fnotes')).mode & 0o777,
  ]).toEqual(['a', 0o700]);
});

test('under test it is fresh, and can be kept across a restart', async ({ folder }) => {
  const cwd = project(folder);
  const env = { XDG_DATA_HOME: folder.at('.data') };
  const addIn = async (text, options) => {
    const app = await startIn(cwd, { env, ...options });
    const { value } = await wireCall(app, 'add', text);
    await app.stop();
    return [value, app.dataFolder];
  };
  const [, dataFolder] = await addIn('a');
  expect([
    (await addIn('b', { dataFolder }))[0],
    (await addIn('c'))[0],
    existsSync(folder.at('.data')),
  ]).toEqual(['ab', 'c', false]);
});

test('a test answers dialogs, before or after they open, and one with no answer fails', async ({
  folder,
  cleanUp,
}) => {
  const app = await startIn(project(folder));
  cleanUp(app.stop);
  const ask = (name, options) =>
    wireCall(app, `dialog.${name}`, options).then(({ value, error }) => error?.message ?? value);
  for (const answer of ['/a', ['/b', '/c'], null]) app.answerDialog(answer);
  expect([await ask('open'), await ask('open', { multiple: true }), await ask('save')]).toEqual([
    '/a',
    ['/b', '/c'],
    null,
  ]);
  const saving = ask('save', { filters: [{ name: 'CSV', extensions: ['csv'] }] });
  setTimeout(() => app.answerDialog('/march'), 300);
  expect([await saving, await ask('open')]).toEqual([
    '/march.csv',
    expect.stringContaining('answerDialog()'),
  ]);
});

test('stop() ends though a child of the app holds its output', async ({ folder }) => {
  const app = await startIn(project(folder, WITH_CHILD));
  await expect.poll(() => pidsIn(app.output)).toBeDefined();
  expect(await app.stop()).toEqual({ code: 143, reason: 'signal' });
  process.kill(pidsIn(app.output)[1]);
});

for (const [how, ending, code] of [
  ['fails under node --test', `throw new Error('A slip')`, 1],
  ['is killed', `process.kill(process.pid, 'SIGKILL')`, 1],
  [
    'awaits only the app’s exit',
    `process.kill(Number(/pids (\\d+)/.exec(app.output)[1])); await app.exited`,
    0,
  ],
])
  test(`a test that ${how} ends, and leaves no process and no folder`, async ({ run, folder }) => {
    const cwd = project(folder, WITH_CHILD);
    mkdirSync(folder.at('tmp'));
    folder.write({
      'a.test.mjs': `import { writeFileSync } from 'node:fs';
        import { test } from 'node:test';
        import { setTimeout } from 'node:timers/promises';
        import { start } from 'lasttab/test';
        test('it', async () => {
          const app = await start(process.execPath, ['main.mjs']);
          while (!app.output.includes('pids')) await setTimeout(10);
          writeFileSync('output', app.output);
          ${ending};
        });`,
    });
    const runner = run.node(['--test', 'a.test.mjs'], { cwd, env: { TMPDIR: folder.at('tmp') } });
    expect((await runner.ended()).code, runner.stdout).toBe(code);
    await expect
      .poll(() => [pidsIn(folder.read('output')).filter(isAlive), readdirSync(folder.at('tmp'))])
      .toEqual([[], []]);
  });
