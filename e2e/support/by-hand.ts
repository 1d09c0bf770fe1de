// For tests in a real window, worked by keyboard and mouse. A driver changes what a browser does, so none is attached.

import { openWindow } from './desktop.js';
import { test as base } from './engine-fixtures.js';
import { expect } from './fixtures.js';
import { pageUrl } from './pages.js';
import { tabsOf } from './scenarios.js';

export const LOST = { code: 0, reason: 'connection-lost' };
/** Past every wait that a close or a lost connection gets with no browser known. */
export const WHILE = 2500;
/** The page says when it has loaded, so that no key comes too early. */
export const READY = `<script>addEventListener('pageshow', () => lasttab.send('ready'))</script>`;

export const test = base.extend({
  name: ({ cleanUp: _ }, use, { project }) => use(project.name.replace('-window', '')),

  /** Shows the markup in a window's only tab. */
  show: async ({ name, run, cleanUp }, use) => {
    await use(async (body, options = {}, { settings, env } = {}) => {
      const app = await run.app(options, { env });
      const window = await openWindow(name, pageUrl(app, READY + body), settings);
      cleanUp(window.destroy);
      await app.event('message', { name: 'ready' });
      await window.focused();
      return { app, window };
    });
  },
});

export const onKey = (code) => `<script>onkeyup = ({ key }) => { if (key === 'g') { ${code} } }</script>`;

export async function hide({ app, window }) {
  await app.tabs(1);
  await window.newTab();
  await expect.poll(() => tabsOf(app)).toMatchObject([{ visible: false }]);
}

/** Leaves a second tab, so that closing the app's own does not end the browser. */
export async function addTab(scene) {
  await hide(scene);
  await scene.window.showTab(1);
  await expect.poll(() => tabsOf(scene.app)).toMatchObject([{ visible: true }]);
}
