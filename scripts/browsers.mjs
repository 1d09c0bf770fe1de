// Finds the browsers that the tests and benchmarks drive.
import { existsSync, readdirSync } from 'node:fs';
import { chromium } from '@playwright/test';
import onPath from 'which';

/** Keeps Chromium off the network. As root it starts only without its sandbox. */
export const CHROMIUM_FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

/** The first of these that is on PATH. @param {string[]} names @returns {string | undefined} */
export function which(...names) {
  return names.map((name) => onPath.sync(name, { nothrow: true })).find(Boolean) ?? undefined;
}

/** @returns {Record<'chromium' | 'firefox' | 'webkit', string | undefined>} */
export function findBrowsers() {
  const { LASTTAB_CHROMIUM, LASTTAB_FIREFOX } = process.env;
  const elsewhere = [
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    `${process.env.PROGRAMFILES}/Google/Chrome/Application/chrome.exe`,
    chromium.executablePath(),
  ];
  return {
    chromium:
      LASTTAB_CHROMIUM ??
      which('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable') ??
      elsewhere.find(existsSync),
    firefox: LASTTAB_FIREFOX ?? which('firefox-esr', 'firefox'),
    webkit: which('Xvfb') && which('WebKitWebDriver'),
  };
}

/** @returns {boolean} Whether the tests that need a real window can run. */
export function hasDesktop() {
  return ['Xvfb', 'xdotool', 'xdg-open', 'openbox', 'xprop', 'zenity'].every((name) => which(name));
}

/** @returns {ReturnType<typeof findBrowsers>} The same, as programs that a person starts. */
export function findWindowBrowsers() {
  // Debian keeps WebKit's own browser off PATH, under the name of the processor.
  const folders = existsSync('/usr/lib') ? readdirSync('/usr/lib') : [];
  const webkit = folders.map((name) => `/usr/lib/${name}/webkit2gtk-4.1/MiniBrowser`).find(existsSync);
  return { ...findBrowsers(), webkit };
}
