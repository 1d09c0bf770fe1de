// The real zenity, worked by keys.
import { wireCall } from '../../support/calls.js';
import { writeProject } from '../../support/executable.js';
import { expect, TAB_CLOSED } from '../../support/fixtures.js';
import { test } from '../../support/launcher.js';
import { sleep, waitFor } from '../../support/process.js';
import { wireTab } from '../../support/wire.js';

const AWKWARD = ['a|b "c\' ä ', 'line\nend\n'];
const TITLE = '--help $(x) `y` <b>ä';
const DIALOG = '^--help ..x. .y. <b>';

/** In a locale that is not UTF-8, as a launcher may give. */
const start = ({ run, desktop, folder }) =>
  run.app(
    { api: true },
    {
      env: {
        ...desktop.env,
        BROWSER: 'none',
        HOME: folder.path,
        LANG: 'C',
        LC_ALL: undefined,
        GSETTINGS_BACKEND: 'memory',
      },
    },
  );
const ask = (app, name, options) =>
  wireCall(app, name, { title: TITLE, ...options }).then(({ value, error }) => error ?? value);

/** A dialog shows before it has read its folder, and gives no sign of when it has. So the keys are pressed until they work. */
async function answer(desktop, title, ...keys) {
  const id = await desktop.find(title);
  await waitFor(async () => {
    await sleep(700);
    if (!desktop.windows(title).includes(id)) return true;
    await desktop.focus(title);
    for (const key of keys) desktop.xdotool(...[key].flat());
    return false;
  });
}

test('awkward names come back exactly: one file, several, and a folder', async ({ run, desktop, folder }) => {
  folder.write({
    ...Object.fromEntries(AWKWARD.map((name) => [`files/${name}`, ''])),
    [`${AWKWARD[0]}/a`]: '',
  });
  const paths = AWKWARD.map((name) => folder.at(`files/${name}`));
  const app = await start({ run, desktop, folder });
  const enter = ['key', 'alt+o'];
  for (const [options, keys, expected] of [
    [{ defaultPath: paths[1] }, [enter], paths[1]],
    [{ defaultPath: paths[0], multiple: true }, [['key', 'ctrl+a'], enter], paths],
    [{ defaultPath: folder.at(AWKWARD[0]), directory: true }, [enter], folder.at(AWKWARD[0])],
    [{}, [['key', 'Escape']], null],
  ]) {
    const asked = ask(app, 'open', options);
    await answer(desktop, DIALOG, ...keys);
    expect(await asked).toEqual(expected);
  }
});

test('a filter hides other files, whatever the case of their names', async ({ run, desktop, folder }) => {
  folder.write({ 'files/a.JPG': '', 'files/b.txt': '', 'files/c.jpg': '' });
  const app = await start({ run, desktop, folder });
  const asked = ask(app, 'open', {
    defaultPath: folder.at('files/c.jpg'),
    multiple: true,
    filters: [{ name: 'A | B', extensions: ['jpg'] }],
  });
  await answer(desktop, DIALOG, ['key', 'ctrl+a'], ['key', 'alt+o']);
  expect(await asked).toEqual([folder.at('files/a.JPG'), folder.at('files/c.jpg')]);
});

test('saving gives a new name at once, and asks before it replaces', async ({ run, desktop, folder }) => {
  folder.write({ 'old.csv': '' });
  const app = await start({ run, desktop, folder });
  const fresh = ask(app, 'save', { defaultPath: folder.at('new ä.csv') });
  await answer(desktop, DIALOG, ['key', 'Return']);
  expect(await fresh).toBe(folder.at('new ä.csv'));

  const replacing = ask(app, 'save', { defaultPath: folder.at('old.csv') });
  const id = await desktop.find(DIALOG);
  await desktop.focus(DIALOG);
  await waitFor(async () => {
    await sleep(700);
    if (desktop.xdotool('getactivewindow').trim() !== id) return true;
    desktop.xdotool('key', 'Return');
    return false;
  });
  expect(await Promise.race([replacing, sleep(300, 'still asking')])).toBe('still asking');
  desktop.xdotool('key', 'alt+r');
  expect(await replacing).toBe(folder.at('old.csv'));
});

for (const [how, end, ended] of [
  ['its page goes', (_app, tab) => tab.leave(), TAB_CLOSED],
  ['the app stops', (app) => app.signal('SIGTERM'), { code: 143, reason: 'signal' }],
  ['the app is killed', (app) => app.signal('SIGKILL'), { code: 'SIGKILL', reason: undefined }],
]) {
  test(`it closes when ${how}`, async ({ run, desktop, folder }) => {
    const app = await start({ run, desktop, folder });
    const tab = await wireTab(app.url);
    tab.send({ type: 'call', n: 1, name: 'open', data: [{ title: TITLE }] });
    await desktop.find(DIALOG);
    await end(app, tab);
    expect([await app.ended(), app.all('error')]).toEqual([ended, []]);
    await expect.poll(() => desktop.windows(DIALOG)).toEqual([]);
  });
}

test('a display that is not there is an error, and no Cancel', async ({ run }) => {
  const app = await run.app({ api: true }, { env: { DISPLAY: ':64000' } });
  expect(await ask(app, 'open')).toMatchObject({
    code: 'no-dialog',
    message: expect.stringContaining('display'),
  });
});

test('a failed start with no terminal shows a box, and exits once that is dismissed', async ({
  run,
  desktop,
  folder,
}) => {
  const code = `import { run } from 'lasttab'; await run({ name: ${JSON.stringify(TITLE)}, root: 'none' });`;
  const command = ['-c', 'exec "$0" main.mjs >/dev/null 2>&1', process.execPath];
  const env = { ...desktop.env, CI: '', TEST_WORKER_INDEX: '', BROWSER: '', LANG: 'C', LC_ALL: undefined };
  const app = run.any('sh', command, { cwd: writeProject(folder, { 'main.mjs': code }), env });
  await answer(desktop, DIALOG, ['key', 'Return']);
  expect((await app.ended()).code).toBe(1);
});
