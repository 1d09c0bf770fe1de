import { type Browser, chromium } from '@playwright/test';
import type { Page } from 'puppeteer-core';
import { CHROMIUM_FLAGS, findBrowsers } from '../scripts/browsers.mjs';

function launchOptions(): { executablePath: string; args: string[] } {
  const executablePath = findBrowsers().chromium;
  if (!executablePath)
    throw new Error('This needs Chrome or Chromium. Install one, or set LASTTAB_CHROMIUM.');
  return { executablePath, args: [...CHROMIUM_FLAGS] };
}

export async function withBrowser(use: (browser: Browser) => Promise<void>): Promise<void> {
  const browser = await chromium.launch(launchOptions());
  await use(browser).finally(() => browser.close());
}

/** Playwright has the browser copy every WebSocket frame to it. That slows all subjects alike, and flatters the ratios. */
export async function withUnwatchedPage(use: (page: Page) => Promise<void>): Promise<void> {
  const { launch } = await import('puppeteer-core');
  const browser = await launch({ ...launchOptions(), networkEnabled: false });
  await use(await browser.newPage()).finally(() => browser.close());
}
