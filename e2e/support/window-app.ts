// An app in a window of its own, whose page is worked by keys and says what happens to it.
import { expect } from './fixtures.js';
import { test as base } from './launcher.js';
import { inRepo, sparePort } from './process.js';

export const WINDOW = '^app$';

const PAGE = (
  script,
) => `<!doctype html><title>loading</title><link rel="icon" href="data:,"><p>The app<script>
  // Chromium drops keys until it has painted the page.
  const painted = new Promise((resolve) => new PerformanceObserver(resolve).observe({ type: 'paint', buffered: true }));
  addEventListener('pageshow', async () => {
    if (!document.hidden) await painted;
    document.title = 'app';
    lasttab.send('shown', { launch: lasttab.launch, hash: location.hash, webdriver: navigator.webdriver, bar: outerHeight - innerHeight, stored: localStorage.stored });
  });
  lasttab.on('lasttab:launch', (launch) => lasttab.send('launch', launch));
  const on = (key, act) => addEventListener('keyup', (event) => event.key === key && act());
  ${script}
</script>`;

export const test = base.extend({
  /** `start` and `again` resolve with an app, and `start` waits for its window. */
  windowed: async ({ run, folder, desktop }, use) => {
    const port = await sparePort();
    const again = (options, args = [], env = {}) => {
      const config = JSON.stringify({ name: 'notes', port, root: folder.at('site'), ...options });
      return run.node([inRepo('e2e/apps/app.mjs'), config, ...args], {
        cwd: folder.path,
        env: { ...desktop.env, ...env },
      });
    };
    await use({
      again,
      async start(options, script = '', env = {}) {
        folder.write({ 'site/index.html': PAGE(script) });
        const app = await again(options, ['first.txt'], env).ready();
        await app.event('message', { name: 'shown' });
        await desktop.find(WINDOW);
        return app;
      },
      /** Neither a window nor a process of its browser is left. */
      expectGone: () => expect.poll(() => [...desktop.windows(WINDOW), ...desktop.processes()]).toEqual([]),
    });
  },
});

export const shown = (app) => app.all('message', { name: 'shown' }).map(({ data }) => data);
