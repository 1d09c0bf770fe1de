// What holds for every app window, in the user's own profile.
import { readdirSync } from 'node:fs';
import { expect, TAB_CLOSED } from '../../support/fixtures.js';
import { sleep, sparePort } from '../../support/process.js';
import { test, WINDOW } from '../../support/window-app.js';

const SIZED = { window: { width: 700, height: 500 } };
const boundsFile = (folder) =>
  `.state/lasttab/${readdirSync(folder.at('.state/lasttab')).find((name) => name.endsWith('.window'))}`;

test('each app is itself to the desktop, on any port', async ({ windowed, desktop }) => {
  for (const name of ['notes', 'notes', 'photos']) await windowed.start({ window: true, name, port: 0 });
  await expect
    .poll(() =>
      desktop
        .windows(WINDOW)
        .map((id) => desktop.classOf(id)[0])
        .sort(),
    )
    .toEqual(['notes', 'notes', 'photos'].map((name) => `127.0.0.1____lasttab_app_${name}`));
});

test('it opens as it was left, but not on a screen that has gone, or from a damaged file', async ({
  windowed,
  desktop,
  folder,
}) => {
  async function visit(expected, act = undefined) {
    const app = await windowed.start(SIZED);
    await expect.poll(() => desktop.bounds(WINDOW)).toEqual([expected]);
    // Until the page has finished placing it.
    await sleep(700);
    await act?.();
    const [left] = desktop.bounds(WINDOW);
    await desktop.press(WINDOW, 'alt+F4');
    expect(await app.ended()).toEqual(TAB_CLOSED);
    await windowed.expectGone();
    return left;
  }
  const left = await visit(expect.stringMatching(/ 700x500$/), async () => {
    desktop.xdotool('windowsize', '--sync', await desktop.find(WINDOW), 640, 420);
    desktop.xdotool('windowmove', '--sync', await desktop.find(WINDOW), 300, 200);
    await expect
      .poll(() => boundsFile(folder).endsWith('.window') && folder.read(boundsFile(folder)))
      .toBe('{"version":1,"width":640,"height":420,"x":300,"y":200}');
  });
  expect(await visit(left)).toBe(left);
  folder.write({ [boundsFile(folder)]: '{"version":1,"width":600,"height":400,"x":3000,"y":200}' });
  await visit(expect.stringMatching(/^\d\d?,\d+ 600x400$/));
  folder.write({ [boundsFile(folder)]: '{"version":1,"wi' });
  await visit(expect.stringMatching(/ 700x500$/));
});

test('each window learns its own launch, though all are made at once, and keeps it through a reload', async ({
  windowed,
  desktop,
  folder,
}) => {
  const options = { window: true, port: await sparePort() };
  const app = await windowed.start(
    options,
    `lasttab.send('loaded', { launch: lasttab.launch, hash: location.hash });
    if (!sessionStorage.again) { sessionStorage.again = 1; setTimeout(() => location.reload(), 500) }`,
  );
  await Promise.all(['a.txt', 'b "ä".txt'].map((file) => windowed.again(options, [file]).ended()));
  // Not `shown`, which waits for a paint that a covered window may never get.
  const loaded = () => app.all('message', { name: 'loaded' }).map(({ data }) => data);
  await app.until(() => loaded().length === 6);
  expect(
    loaded()
      .map(({ launch, hash }) => `${launch.cwd} ${launch.args[1]}${hash}`)
      .sort(),
  ).toEqual(
    ['a.txt', 'a.txt', 'b "ä".txt', 'b "ä".txt', 'first.txt', 'first.txt'].map(
      (file) => `${folder.path} ${file}`,
    ),
  );
  await expect.poll(() => desktop.windows('^(app|loading)$')).toHaveLength(3);
});
