// The dialogs of systems that are not here, through stand-ins that keep their arguments and print an answer.
import { runInNewContext } from 'node:vm';
import { expect, test } from '../support/fixtures.js';
import { linkPackage } from '../support/vite.js';

const NAME = 'a|b "c\' $(x) `y` ä\n ';
const OPTIONS = {
  title: `-${NAME}`,
  multiple: true,
  defaultPath: `/none/${NAME}`,
  filters: [{ name: 'A|B', extensions: ['png', 'jpg'] }],
};

/** Resolves with the dialog's outcome, and the arguments that `program` was given. */
async function ask(
  { run, folder },
  program,
  output,
  { code = 0, env = {}, first = '', options = OPTIONS } = {},
) {
  linkPackage(folder);
  const cwd = folder.write({
    [`bin/${program}`]: `#!${process.execPath}
      require('fs').writeFileSync('given', JSON.stringify(process.argv.slice(2)));
      process.stdout.write(${JSON.stringify(output)}); process.exitCode = ${code};`,
    given: 'null',
    'main.mjs': `import { dialog } from 'lasttab'; ${first}
      console.log(JSON.stringify(await dialog.open(${JSON.stringify(options)}).catch(({ code, message }) => ({ code, message }))));`,
  });
  const main = run.node(['main.mjs'], { cwd, env: { DISPLAY: ':99', PATH: folder.at('bin'), ...env } });
  await main.ended();
  return [JSON.parse(main.stdout), JSON.parse(folder.read('given'))];
}

test('kdialog', async ({ run, folder }) => {
  const [paths, args] = await ask({ run, folder }, 'kdialog', 'file:///a|b ä%0A \nfile:///100%25%23\n');
  expect(paths).toEqual(['/a|b ä\n ', '/100%#']);
  expect(args).toEqual([
    `--title=-${NAME}`,
    '--multiple',
    '--separate-output',
    '--getopenurl',
    '--',
    `/none/${NAME}`,
    'A B (*.png *.jpg)',
  ]);
});

test('osascript', async ({ run, folder }) => {
  const first = `Object.defineProperty(process, 'platform', { value: 'darwin' });`;
  const [paths, [, language, , script, question]] = await ask(
    { run, folder },
    'osascript',
    `${JSON.stringify([`/${NAME}`])}\n`,
    { first },
  );
  expect([paths, language]).toEqual([[`/${NAME}`], 'JavaScript']);
  const runWith = (chooseFile) =>
    runInNewContext(`${script}; run([question])`, {
      question,
      Path: String,
      Application: { currentApplication: () => ({ activate() {}, chooseFile }) },
    });
  expect(
    JSON.parse(runWith(({ withPrompt, ofType, defaultLocation }) => [withPrompt, ofType, defaultLocation])),
  ).toEqual([`-${NAME}`, '.,png,jpg', '/']);
  expect(
    runWith(() => {
      throw { errorNumber: -128 };
    }),
  ).toBe('[]');
});

test('PowerShell, from WSL', async ({ run, folder }) => {
  folder.write({ 'bin/wslpath': '#!/bin/sh\nprintf "%s\\n" "$1:$2"' });
  const output = `${Buffer.from(`C:\\${NAME}`).toString('base64')}\r\n`;
  const [paths, args] = await ask({ run, folder }, 'powershell.exe', output, {
    env: { WSL_DISTRO_NAME: 'Debian', DISPLAY: undefined },
  });
  const script = Buffer.from(args.at(-1), 'base64').toString('utf16le');
  expect([paths, script.includes('$(x)')]).toEqual([[`-u:C:\\${NAME}`], false]);
  expect(JSON.parse(Buffer.from(/^\$question = '([\w+/=]+)'\n/.exec(script)[1], 'base64'))).toEqual({
    class: 'OpenFileDialog',
    settings: {
      Title: `-${NAME}`,
      InitialDirectory: '-w:/none',
      FileName: NAME,
      Filter: 'A B|*.png;*.jpg',
      Multiselect: true,
    },
  });
});

for (const [what, program, how, outcome] of [
  ['Cancel', 'kdialog', { code: 1 }, null],
  [
    'a program that fails',
    'kdialog',
    { code: 254 },
    { code: 'no-dialog', message: expect.stringContaining('exit code 254') },
  ],
  ['no program', 'other', {}, { code: 'no-dialog', message: expect.stringContaining('Install one of them') }],
  [
    'no display',
    'zenity',
    { env: { DISPLAY: undefined } },
    { code: 'no-dialog', message: expect.stringContaining('no display') },
  ],
  [
    'a wrong filter',
    'zenity',
    { options: { filters: [{ name: 'A', extensions: ['.png'] }] } },
    { code: 'invalid-option', message: expect.stringContaining('no dot') },
  ],
]) {
  test(`the outcome of ${what}`, async ({ run, folder }) => {
    expect((await ask({ run, folder }, program, '', how))[0]).toEqual(outcome);
  });
}

test('a place with no path is an error, and no Cancel', async ({ run, folder }) => {
  const [outcome] = await ask({ run, folder }, 'kdialog', 'smb://host/a.txt\n', { options: {} });
  expect(outcome).toEqual({
    code: 'no-dialog',
    message: expect.stringContaining('“smb://host/a.txt” has no path'),
  });
});

test('so is a drive that WSL cannot map', async ({ run, folder }) => {
  folder.write({ 'bin/wslpath': '#!/bin/sh\nexit 1' });
  const [outcome] = await ask({ run, folder }, 'powershell.exe', `${btoa('Z:\\a.txt')}\r\n`, {
    env: { WSL_DISTRO_NAME: 'Debian' },
  });
  expect(outcome.message).toContain('“Z:\\a.txt” has no path');
});

test('dialogs take turns under the app’s name, and a saved name gets its extension', async ({
  run,
  folder,
}) => {
  linkPackage(folder);
  const cwd = folder.write({
    'taken.csv': '',
    plain: '',
    typed: ['march', 'march.2026', 'march.txt', 'plain', 'taken', 'other.'].join('\n'),
    'bin/zenity': `#!/bin/sh\necho "open $*" >> log; sleep 0.1; echo "$PWD/$(head -1 typed)"; sed -i 1d typed; echo shut >> log`,
    'main.mjs': `import { dialog, launch } from 'lasttab';
      const app = await launch({ name: 'Notes', port: 0, handler() {} });
      const save = () => dialog.save({ filters: [{ name: 'CSV', extensions: ['csv'] }] });
      console.log((await Promise.all(Array.from({ length: 5 }, save))).join());
      await app.close();`,
  });
  const main = run.node(['main.mjs'], {
    cwd,
    env: { DISPLAY: ':99', PATH: `${folder.at('bin')}:${process.env.PATH}` },
  });
  await main.ended();
  expect(main.stdout).toBe(
    `${['march.csv', 'march.2026.csv', 'march.txt', 'plain', 'other.csv'].map(folder.at)}\n`,
  );
  expect(folder.read('log')).toMatch(/^(open .*--title=Notes.*\nshut\n){6}$/);
  // It opens again on the name that is taken, so that it asks before that is replaced.
  expect(folder.read('log').split('\n').at(-3)).toContain(`--filename=${folder.at('taken.csv')}`);
});
