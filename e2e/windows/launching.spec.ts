// Real windows on a virtual screen, worked by keyboard as a person would.
import { expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { test } from '../support/launcher.js';
import { SITE } from '../support/process.js';

// An ordinary window adds the browser's name to the page's title.
const [TAB, WINDOW] = ['^index - ', '^index$'];

test('xdg-open opens a tab, which survives F5, and Ctrl-W ends the app', async ({ run, desktop }) => {
  const app = await run.serve([SITE], desktop);
  await app.tabs(1);
  await desktop.press(TAB, 'F5');
  await app.until(() => app.all('tabs', { count: 1 }).length === 2);
  await expectStays(app);
  await desktop.press(TAB, 'ctrl+w');
  expect([await app.ended(), app.stderr]).toEqual([TAB_CLOSED, '']);
});

test('closing a window ends the app, though its tab has long been hidden', async ({ run, desktop }) => {
  const app = await run.serve([SITE], desktop);
  await app.tabs(1);
  await desktop.press(TAB, 'ctrl+t');
  await expectStays(app, 3000);
  await desktop.press('^New Tab - ', 'ctrl+shift+w');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('--window opens a bare window, and closing it ends the app', async ({ run, desktop }) => {
  const app = await run.serve([SITE, '--window'], desktop);
  await app.tabs(1);
  await desktop.press(WINDOW, 'ctrl+w');
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

for (const [call, reason, args] of [
  ['quit', 'quit', ['--window']],
  ['finish', 'finished', ['--ask']],
]) {
  test(`with ${args}, ${call}() closes the window`, async ({ run, folder, desktop }) => {
    const site = `${folder.write({ 'site/index.html': `<!doctype html><title>index</title><body onkeyup="lasttab.${call}()">` })}/site`;
    const app = await run.serve([site, ...args], desktop);
    await app.tabs(1);
    await desktop.press('^index', 'a');
    expect(await app.ended()).toEqual({ code: 0, reason });
    await expect.poll(() => desktop.windows('^index')).toEqual([]);
  });
}

test('--window-size holds, also in a browser that is already running, and a reload keeps the user’s own', async ({
  run,
  folder,
  desktop,
}) => {
  const page =
    '<!doctype html><title>index</title><body onresize="if (outerWidth === 700 && !sessionStorage.done) location.reload(sessionStorage.done = 1)">';
  const site = `${folder.write({ 'site/index.html': page })}/site`;
  const sizes = () =>
    desktop
      .bounds(WINDOW)
      .map((bounds) => bounds.split(' ')[1])
      .sort();
  const first = await run.serve([site, '--window-size', '900x600'], desktop);
  await first.tabs(1);
  await expect.poll(() => sizes()).toEqual(['900x600']);
  const second = await run.serve([site, '--name', 'second', '--window-size', '640x480'], desktop);
  await second.tabs(1);
  await expect.poll(() => sizes()).toEqual(['640x480', '900x600']);

  for (const id of desktop.windows(WINDOW)) desktop.xdotool('windowsize', '--sync', id, '700', '500');
  for (const app of [first, second]) await app.until(() => app.all('tabs', { count: 1 }).length === 2);
  await expectStays(first);
  expect(sizes()).toEqual(['700x500', '700x500']);
});
