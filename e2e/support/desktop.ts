// A real browser in a real window, with no driver attached: only keys, clicks and the window's title.
import { execFile, execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CHROMIUM_FLAGS, findWindowBrowsers } from '../../scripts/browsers.mjs';
import { isAlive, Proc, signalQuietly, sleep, startDisplay, waitFor } from './process.js';

export const WEBKIT_ENV = {
  WEBKIT_DISABLE_COMPOSITING_MODE: '1',
  NO_AT_BRIDGE: '1',
  GIO_USE_PROXY_RESOLVER: 'dummy',
};

/** Firefox may abort a closing page's script, and a save that it never sends says nothing about the server. */
export const FIREFOX_FINISHES_HANDLERS = { 'dom.abort_script_on_child_shutdown': false };

/** No first-run pages, no questions and no network. */
const FIREFOX_SETTINGS = {
  ...FIREFOX_FINISHES_HANDLERS,
  'browser.aboutwelcome.enabled': false,
  'browser.preonboarding.enabled': false,
  'termsofuse.bypassNotification': true,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'browser.warnOnQuitShortcut': false,
  'browser.tabs.warnOnClose': false,
  'browser.newtabpage.enabled': false,
  'browser.download.folderList': 2,
  'browser.download.alwaysOpenPanel': false,
  'browser.search.suggest.enabled': false,
  'browser.urlbar.autoFill': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disabled': true,
};

const ARGUMENTS = {
  chromium(home) {
    writeFileSync(join(home, 'Local State'), '{"internal_only_uis_enabled":true}');
    // The usual page of a new tab can arrive late, and then replaces an address that was typed meanwhile.
    mkdirSync(join(home, 'Default'));
    writeFileSync(join(home, 'Default', 'Preferences'), '{"newtab_page_location_override":"about:blank"}');
    const quiet = ['--disable-gpu', '--password-store=basic', '--no-default-browser-check'];
    return [...CHROMIUM_FLAGS, ...quiet, `--user-data-dir=${home}`];
  },
  firefox(home, own) {
    const settings = Object.entries({
      ...FIREFOX_SETTINGS,
      ...own,
      'browser.download.dir': join(home, 'Downloads'),
    });
    const lines = settings.map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`);
    writeFileSync(join(home, 'user.js'), lines.join(''));
    return ['--no-remote', '--profile', home];
  },
  webkit: () => [],
};

/** The middle of the first or second tab, in Chromium and Firefox. */
const tabAt = (n) => [n * 220 - 100, 20];

/** A screen with a window manager, and the browser on it. `settings` are Firefox's. */
export async function openWindow(engine, url, settings = {}) {
  const home = mkdtempSync(join(tmpdir(), 'lasttab-window-'));
  mkdirSync(join(home, 'Downloads'));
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
  const title = () => xdotool('getactivewindow', 'getwindowname').catch(() => '');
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
  /** Presses a key in the menu of one of Firefox's tabs. The menu is a window of its own. */
  const tabMenu = async (key, n = 1) => {
    const { length } = await windows();
    await click(...tabAt(n), 3);
    await waitFor(async () => (await windows()).length > length);
    await xdotool('sleep', 0.3, 'key', key);
    await waitFor(async () => (await windows()).length === length);
  };
  return {
    xdotool,
    DISPLAY,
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
