// Errors of an app that was started with no terminal. The box is a stand-in here, and real in windows/own/dialogs.spec.ts.
import { existsSync, statSync } from 'node:fs';
import { compile, writeProject } from '../support/executable.js';
import { expect, test } from '../support/fixtures.js';

const LOG = '.state/lasttab/logs/notes.log';
const BY_A_PERSON = { CI: '', TEST_WORKER_INDEX: '', DISPLAY: ':99', BROWSER: '/bin/true' };
const UNREAD = '>/dev/null 2>&1';
const starting = (options, then = '') =>
  `import { run } from 'lasttab'; const app = await run({ name: 'notes', port: 0, handler() {}, ${options} }); ${then}`;

/** Resolves with the exit code, and the arguments of the box if there was one. */
async function launch({ run, folder }, command, { redirect = UNREAD, env = {} } = {}) {
  folder.write({ box: '', 'bin/zenity': `#!/bin/sh\nprintf '%s\\0' "$@" >> '${folder.at('box')}'\n` });
  const app = run.any('/bin/sh', ['-c', `exec "$@" ${redirect}`, 'sh', ...command], {
    env: { ...BY_A_PERSON, PATH: folder.at('bin'), ...env },
  });
  return [(await app.ended()).code, folder.read('box').split('\0').at(-2)];
}

const script = (folder, code) => [process.execPath, `${writeProject(folder, { 'main.mjs': code })}/main.mjs`];

for (const [what, code, words, env] of [
  ['a failed start', starting(`root: 'none'`), 'There is no readable folder'],
  [
    'a crash',
    starting('', `throw new Error('<b>Bad</b> $(luck) at ' + app.url)`),
    '<b>Bad</b> $(luck) at http',
  ],
  [
    'lost work',
    starting('', `app.onShutdown(() => { throw new Error('Disk full') }); app.close()`),
    'Disk full',
  ],
  ['having no browser', starting(''), 'Install a browser', { BROWSER: '/bin/false' }],
])
  test(`${what} is shown in a box, and kept in the log with no token`, async ({ run, folder }) => {
    const [exitCode, text] = await launch({ run, folder }, script(folder, code), { env });
    expect([exitCode, text]).toEqual([1, expect.stringContaining(words)]);
    expect(text).toContain(folder.at(LOG));
    expect(folder.read(LOG)).toMatch(env ? words : /\n {4}at /);
    expect(text + folder.read(LOG)).not.toMatch(/token=\w/);
    expect(statSync(folder.at(LOG)).mode & 0o777).toBe(0o600);
  });

test('tests, CI, pipelines and apps that open no browser get no box', async ({ run, folder }) => {
  const command = script(folder, starting(`root: 'none', open: !process.env.SHUT`));
  const ways = [
    { redirect: '' },
    { redirect: `>/dev/null 2>'${folder.at('errors')}'` },
    ...[{ CI: 'true' }, { NODE_TEST_CONTEXT: 'child' }, { BROWSER: 'none' }, { SHUT: '1' }].map((env) => ({
      env,
    })),
  ];
  for (const way of ways)
    expect(await launch({ run, folder }, command, way), JSON.stringify(way)).toEqual([1, undefined]);
  expect(
    (await launch({ run, folder }, command, { redirect: `>'${folder.at('.xsession-errors')}' 2>&1` }))[1],
  ).toBeDefined();
});

test('an app that ends well gets no box, and its log stays small', async ({ run, folder }) => {
  folder.write({ [LOG]: 'x'.repeat(1e6) });
  const code = starting('', `app.on('waiting', () => { app.close(); throw new Error('y'.repeat(1e6)) })`);
  expect(await launch({ run, folder }, script(folder, code))).toEqual([0, undefined]);
  expect([folder.read(LOG).length, folder.read(LOG).includes('listener failed')]).toEqual([64 * 1024, true]);
});

test('an executable that fails before it calls run() shows that too', async ({ run, folder }) => {
  const cwd = writeProject(folder, {
    'main.mjs': `await Promise.reject(new Error('Damaged file')); ${starting('')}`,
  });
  await compile(run, cwd, 'main.mjs', '--outfile', '../app');
  expect([await launch({ run, folder }, [folder.at('app')]), existsSync(folder.at(LOG))]).toEqual([
    [1, expect.stringContaining('Damaged file')],
    true,
  ]);
});
