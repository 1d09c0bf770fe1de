// Real windows on a virtual screen, worked by keyboard as a person would.
import { execFileSync } from 'node:child_process';
import { CHROMIUM_FLAGS, findBrowsers } from '../../scripts/browsers.mjs';
import { endAllWith } from '../support/desktop.js';
import { test as base, expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { SITE, startDisplay, waitFor } from '../support/process.js';

const test = base.extend({
  desktop: async ({ folder, cleanUp }, use) => {
    const { DISPLAY, stop } = await startDisplay();
    cleanUp(stop);
    const flags = [
      ...CHROMIUM_FLAGS,
      '--disable-gpu',
      '--password-store=basic',
      `--user-data-dir=${folder.at('profile')}`,
    ];
    folder.write({
      sessions: '',
      'bin/google-chrome': `#!/bin/sh\ncut -d' ' -f6 /proc/$$/stat >> ${folder.at('sessions')}\nexec ${findBrowsers().chromium} ${flags.join(' ')} "$@"`,
      '.data/applications/test.desktop': `[Desktop Entry]\nType=Application\nName=Test\nExec=${folder.at('bin/google-chrome')} %u\n`,
      '.config/mimeapps.list': '[Default Applications]\nx-scheme-handler/http=test.desktop\n',
    });
    cleanUp(() => {
      const sessions = folder.read('sessions').split('\n').filter(Boolean).map(Number);
      return endAllWith(`XDG_CONFIG_HOME=${folder.at('.config')}`, ...sessions);
    });
    const xdotool = (...args) =>
      execFileSync('xdotool', args, { env: { ...process.env, DISPLAY }, encoding: 'utf8', stdio: 'pipe' });
    const windows = (title) => {
      try {
        return xdotool('search', '--onlyvisible', '--name', title).trim().split('\n');
      } catch {
        // It fails when it finds none.
        return [];
      }
    };
    await use({
      env: {
        DISPLAY,
        BROWSER: '',
        XDG_CURRENT_DESKTOP: 'X-Generic',
        XDG_CONFIG_HOME: folder.at('.config'),
        PATH: `${folder.at('bin')}:${process.env.PATH}`,
      },
      windows,
      xdotool,
      sizes: (title) =>
        windows(title)
          .map((id) => /Geometry: (\S+)/.exec(xdotool('getwindowgeometry', id))[1])
          .sort(),
      async press(title, key) {
        xdotool('windowfocus', '--sync', await waitFor(() => windows(title)[0]), 'key', key);
      },
    });
  },
});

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
  const first = await run.serve([site, '--window-size', '900x600'], desktop);
  await first.tabs(1);
  await expect.poll(() => desktop.sizes(WINDOW)).toEqual(['900x600']);
  const second = await run.serve([site, '--window-size', '640x480'], desktop);
  await second.tabs(1);
  await expect.poll(() => desktop.sizes(WINDOW)).toEqual(['640x480', '900x600']);

  for (const id of desktop.windows(WINDOW)) desktop.xdotool('windowsize', '--sync', id, '700', '500');
  for (const app of [first, second]) await app.until(() => app.all('tabs', { count: 1 }).length === 2);
  await expectStays(first);
  expect(desktop.sizes(WINDOW)).toEqual(['700x500', '700x500']);
});
