// A real browser in a real window, with no driver attached: only keys, clicks and the window's title.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findWindowBrowsers } from '../../scripts/browsers.mjs';
import { isAlive, Proc, signalQuietly, sleep, startDisplay, waitFor } from './process.js';
import { ARGUMENTS, usedFirefoxProfile } from './profiles.js';

export const WEBKIT_ENV = {
  WEBKIT_DISABLE_COMPOSITING_MODE: '1',
  NO_AT_BRIDGE: '1',
  GIO_USE_PROXY_RESOLVER: 'dummy',
};

/** The middle of the first or second tab, in Chromium and Firefox. */
const tabAt = (n) => [n * 220 - 100, 20];
/** Firefox opens a tab's menu at half this width, and takes no key in it until its labels have loaded. */
const LABELLED_MENU_WIDTH = 150;

/** A screen with a window manager, and the browser on it. `settings` are Firefox's. */
export async function openWindow(engine, url, settings = {}) {
  return start(engine, url, settings, engine === 'firefox' && (await usedFirefoxProfile(runFirefoxOnce)));
}

async function runFirefoxOnce(keep) {
  const window = await start('firefox', 'about:license');
  try {
    await window.shows('Licen');
    // Until it has finished starting, it takes no key and would save no caches. Nothing shows when that is.
    await sleep(5000);
    await waitFor(async () => {
      await sleep(1000);
      return window.browser.exitedAt ?? void (await window.press('ctrl+q'));
    });
    keep(window.home);
  } finally {
    await window.destroy();
  }
}

async function start(engine, url, settings, profile) {
  const home = mkdtempSync(join(tmpdir(), 'lasttab-window-'));
  if (profile) cpSync(profile, home, { recursive: true });
  mkdirSync(join(home, 'Downloads'), { recursive: true });
  const { DISPLAY, stop } = await startDisplay();
  const env = { DISPLAY, HOME: home, XDG_CONFIG_HOME: join(home, '.config'), ...WEBKIT_ENV };
  const manager = new Proc('openbox', ['--startup', 'echo managing'], { env });
  await manager.until(() => manager.stdout.includes('managing'));
  const browser = new Proc(findWindowBrowsers()[engine], [...ARGUMENTS[engine](home, settings), url], {
    env,
  });

  const xdotool = async (...args) =>
    (await promisify(execFile)('xdotool', args.map(String), { env: { ...process.env, DISPLAY } })).stdout;
  // It fails while no window has the focus.
  // The pause keeps the asking from taking the processor that a starting browser needs.
  const title = () => sleep(50).then(() => xdotool('getactivewindow', 'getwindowname').catch(() => ''));
  const shows = (start) =>
    waitFor(
      async () => (await title()).startsWith(start),
      () => `a window called "${start}"`,
    );
  const press = (key) => xdotool('key', key);
  /** At a place in the window, from its top left corner. */
  const click = (x, y, button = 1) =>
    xdotool('getactivewindow', 'mousemove', '--window', '%1', x, y, 'click', button);
  const enter = async (address) => {
    await xdotool('key', 'ctrl+l', 'sleep', 0.1, 'type', '--delay', 2, address);
    await press('Return');
  };
  const windows = async () =>
    (await xdotool('search', '--onlyvisible', '--class', engine)).trim().split('\n');
  const widthOf = async (id) =>
    Number(/WIDTH=(\d+)/.exec(await xdotool('getwindowgeometry', '--shell', id))[1]);
  /** Presses a key in the menu of one of Firefox's tabs. The menu is a window of its own. */
  const tabMenu = async (key, n = 1) => {
    const before = await windows();
    await click(...tabAt(n), 3);
    const menu = await waitFor(async () => (await windows()).find((id) => !before.includes(id)));
    await waitFor(async () => (await widthOf(menu)) > LABELLED_MENU_WIDTH);
    await press(key);
    await waitFor(async () => !(await windows()).includes(menu));
  };
  return {
    xdotool,
    DISPLAY,
    home,
    browser,
    shows,
    press,
    click,
    enter,
    async newTab() {
      const before = await title();
      await press('ctrl+t');
      await waitFor(async () => (await title()) !== before);
    },
    tabMenu,
    /** The ids of the browser's own processes that have this in their command line. */
    helpers: (text) =>
      `${execFileSync('pgrep', ['-s', `${browser.child.pid}`, '-f', text])}`.trim().split('\n').map(Number),
    focused: () => waitFor(title),
    /** The address bar may have the focus, so the page is clicked first. */
    pressInPage: (key) => click(300, 500).then(() => xdotool('sleep', 0.1, 'key', key)),
    /** The first or the second. WebKit's browser has no key for it. */
    showTab: (n) => (engine === 'webkit' ? click(n * 500 - 300, 56) : press(`alt+${n}`)),
    /** Has the browser discard a hidden tab, until `done`. Chromium does so from its own page, in the current tab. */
    async discard(done, n = 1) {
      if (engine === 'firefox') return tabMenu('u', n).then(() => waitFor(done));
      await enter('chrome://discards');
      await shows('Discards');
      // It discards only what has been hidden for a while.
      await sleep(2500);
      await waitFor(() => click(80, 142).then(() => sleep(500).then(done)));
    },
    async destroy() {
      await endAllWith(`HOME=${home}`, browser.child.pid);
      stop();
      rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** A browser's helpers outlive it, and would write to its profile while that is being removed. */
export function endAllWith(setting, ...sessions) {
  const isOurs = (pid) => {
    try {
      const session = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').at(-1).split(' ')[3];
      if (sessions.includes(Number(session))) return true;
      return readFileSync(`/proc/${pid}/environ`, 'latin1').split('\0').includes(setting);
    } catch {
      return false;
    }
  };
  return waitFor(() => {
    const left = readdirSync('/proc').map(Number).filter(Boolean).filter(isOurs).filter(isAlive);
    for (const pid of left) signalQuietly(pid, 'SIGKILL');
    return left.length === 0;
  });
}
