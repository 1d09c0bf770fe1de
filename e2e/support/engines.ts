// One small interface over three real browsers. Playwright cannot serve here: it drives only its own builds
// of Firefox and WebKit, turns the back/forward cache off and keeps every page visible.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHROMIUM_FLAGS, findBrowsers } from '../../scripts/browsers.mjs';
import { WEBKIT_ENV } from './desktop.js';
import { isAlive, Proc, signalQuietly, sleep, sparePort, startDisplay, waitFor } from './process.js';
import { FIREFOX_FINISHES_HANDLERS } from './profiles.js';

export function startEngine(name, options = {}) {
  return name === 'webkit' ? startWebKit() : startPuppeteer(name, options);
}

class Tab {
  constructor(driver) {
    Object.assign(this, driver);
  }

  /** Runs code that may block or leave the page, without waiting for it. */
  async start(code) {
    await this.read(`void setTimeout(() => { ${code} }, 20)`);
  }

  /** A page that is being replaced cannot be asked, which only means "not yet". WebKit's driver may then never answer. */
  until(expression) {
    let last = '';
    const check = () =>
      Promise.race([this.read(expression), sleep(3000, false, { ref: false })]).catch((error) => {
        last = error;
      });
    return waitFor(check, () => `${expression} (${last})`);
  }

  /** Resolves once the page that `action` leads to is there: connected, if it has the client. */
  async go(action) {
    const mark = Math.random();
    await this.read(`window.mark = ${mark}`);
    await (typeof action === 'string' ? this.start(action) : action());
    await this.until(`window.mark !== ${mark} && ${SETTLED}`);
  }
}

/** Firefox shows a blank page in between two sites. */
const SETTLED = `location.protocol !== 'about:' && document.readyState === 'complete' && (!window.lasttab || lasttab.channels.includes(WebSocket.isBlocked ? 'sse' : 'websocket'))`;

async function opened(tab) {
  await tab.until(SETTLED);
  return tab;
}

async function launchChromium(puppeteer, profile, args) {
  // Unlocks chrome://discards.
  writeFileSync(join(profile, 'Local State'), '{"internal_only_uis_enabled":true}');
  const browser = await puppeteer.launch({
    executablePath: findBrowsers().chromium,
    userDataDir: profile,
    defaultViewport: null,
    args: [...CHROMIUM_FLAGS, ...args],
    // Hidden tabs are to be throttled as they are for users.
    ignoreDefaultArgs: ['--disable-background-timer-throttling', '--disable-renderer-backgrounding'],
  });
  return { browser, pid: browser.process().pid };
}

/** Not by Puppeteer's own launch, which turns off the process for each site that users have. */
async function launchFirefox(puppeteer, profile) {
  await (await import('@puppeteer/browsers')).createProfile('firefox', {
    path: profile,
    preferences: FIREFOX_FINISHES_HANDLERS,
  });
  const firefox = new Proc(findBrowsers().firefox, [
    '--headless',
    '--remote-debugging-port=0',
    '--profile',
    profile,
  ]);
  const address = await firefox.until(() => /BiDi listening on (\S+)\n/.exec(firefox.stderr)?.[1]);
  const browser = await puppeteer.connect({
    browserWSEndpoint: `${address}/session`,
    protocol: 'webDriverBiDi',
    defaultViewport: null,
  });
  return { browser, pid: firefox.child.pid };
}

async function startPuppeteer(name, { args = [] }) {
  const { default: puppeteer } = await import('puppeteer-core');
  const profile = mkdtempSync(join(tmpdir(), 'lasttab-profile-'));
  const { browser, pid } = await (name === 'chromium' ? launchChromium : launchFirefox)(
    puppeteer,
    profile,
    args,
  );
  const home = await browser.pages();
  const wrap = (page) => {
    let dialog = null;
    page.on('dialog', (shown) => {
      dialog = shown;
    });
    return new Tab({
      page,
      read: (expression) => page.evaluate(expression),
      enter: (url) => page.goto(url, { waitUntil: 'domcontentloaded' }),
      reload: () => page.reload({ waitUntil: 'domcontentloaded' }),
      // Firefox takes the hard reload from the page, and Chromium from its protocol.
      hardReload: () =>
        name === 'chromium'
          ? page.reload({ ignoreCache: true })
          : page.evaluate('void setTimeout(() => location.reload(true))'),
      dismissAlert: async () => (await waitFor(() => dialog)).dismiss(),
      close: () => page.close({ runBeforeUnload: true }),
      async show() {
        await page.bringToFront();
        await this.until('!document.hidden');
      },
    });
  };
  return {
    browser,
    async open(url) {
      const page = await browser.newPage();
      await page.goto(url);
      return opened(wrap(page));
    },
    /** A page that opens itself hands on its session storage, as "Duplicate tab" does. */
    async duplicate(tab) {
      const before = await browser.pages();
      await tab.start('open(location.href)');
      return opened(
        wrap(await waitFor(async () => (await browser.pages()).find((page) => !before.includes(page)))),
      );
    },
    async reset() {
      for (const page of await browser.pages()) if (!home.includes(page)) await page.close().catch(() => {});
    },
    signal: (signal) => process.kill(-pid, signal),
    async quit() {
      signalQuietly(-pid, 'SIGKILL');
      await waitFor(() => !isAlive(pid));
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

async function startWebKit() {
  const { Builder } = await import('selenium-webdriver');
  const [{ DISPLAY, stop }, port] = await Promise.all([startDisplay(), sparePort()]);
  const env = { DISPLAY, ...WEBKIT_ENV };
  const server = new Proc(findBrowsers().webkit, [`--port=${port}`], { env });
  const address = `http://127.0.0.1:${port}`;
  await server.until(() => fetch(`${address}/status`).catch(() => false));
  const driver = await new Builder()
    .usingServer(address)
    .withCapabilities({
      browserName: 'MiniBrowser',
      pageLoadStrategy: 'none',
      unhandledPromptBehavior: 'ignore',
    })
    .build();
  // Closing the last window would end the session, so the first stays blank.
  const home = await driver.getWindowHandle();
  let current = home;
  const select = async (handle) => {
    if (current !== handle) await driver.switchTo().window(handle);
    current = handle;
  };
  const wrap = (handle) => {
    const within = (action) => (argument) => select(handle).then(() => action(argument));
    const reload = within(() => driver.navigate().refresh());
    return new Tab({
      read: within((expression) => driver.executeScript(`return ${expression}`)),
      enter: within((url) => driver.get(url)),
      reload,
      hardReload: within(() => driver.executeScript('setTimeout(() => location.reload(true))')),
      dismissAlert: within(() => driver.switchTo().alert().dismiss()),
      close: within(() => driver.close()),
      show: within(() => {}),
    });
  };
  return {
    async open(url) {
      await select(home);
      await driver.switchTo().newWindow('tab');
      current = await driver.getWindowHandle();
      await driver.get(url);
      return opened(wrap(current));
    },
    /** Its driver does not see a page's own new windows, so the session storage is copied over for it. */
    async duplicate(tab) {
      const [url, storage] = await tab.read('[location.href, JSON.stringify(sessionStorage)]');
      const copy = await this.open(new URL('/plain.txt', url).href);
      await copy.go(`Object.assign(sessionStorage, ${storage}); location.href = '${url}'`);
      return copy;
    },
    async reset() {
      for (const handle of await driver.getAllWindowHandles())
        if (handle !== home) await wrap(handle).close();
    },
    signal: (signal) => server.signalGroup(signal),
    async quit() {
      server.destroy();
      stop();
    },
  };
}
