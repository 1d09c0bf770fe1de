// The whole promise in one test: run `npm start`, close the tab, and the process exits.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { expect, test } from '@playwright/test';

test('npm start serves the page, outlives a reload, and exits when the tab closes', async ({ page }) => {
  const cwd = new URL('..', import.meta.url);
  const app = spawn('npm', ['--silent', 'start', '--', '--no-open', '--json', '--port', '0'], { cwd });
  const exit = once(app, 'close');
  const events = [];
  createInterface(app.stdout).on('line', (line) => events.push(JSON.parse(line)));
  try {
    await expect.poll(() => events[0]?.event).toBe('ready');
    await page.goto(events[0].url);
    await page.reload();
    await page.waitForFunction('window.lasttab?.channels.join() === "websocket,sse"');

    await page.close({ runBeforeUnload: true });

    expect(await exit).toEqual([0, null]);
    expect(events.at(-1)).toEqual({ event: 'closed', reason: 'tab-closed' });
  } finally {
    app.kill();
  }
});
