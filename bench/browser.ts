import { type Browser, chromium } from '@playwright/test';
import { CHROMIUM_FLAGS, findBrowsers } from '../scripts/browsers.mjs';

export async function withBrowser(use: (browser: Browser) => Promise<void>): Promise<void> {
  const executablePath = findBrowsers().chromium;
  if (!executablePath)
    throw new Error('This needs Chrome or Chromium. Install one, or set LASTTAB_CHROMIUM.');
  const browser = await chromium.launch({ executablePath, args: CHROMIUM_FLAGS });
  await use(browser).finally(() => browser.close());
}
