import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test as base, expect } from '@playwright/test';
import { CLI, inRepo, Proc, sleep } from './process.js';

export { expect };

export const TAB_CLOSED = { code: 0, reason: 'tab-closed' };

export const test = base.extend({
  /** Steps to take when the test is over, last first. */
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
  cleanUp: async ({}, use) => {
    const steps = [];
    await use((step) => steps.push(step));
    for (const step of steps.reverse()) await step();
  },

  /** A scratch folder. `folder.write` fills it, and `folder.edit` changes a file that is being watched. */
  folder: async ({ cleanUp }, use) => {
    const path = realpathSync(mkdtempSync(join(tmpdir(), 'lasttab-test-')));
    cleanUp(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
    await use({
      path,
      at: (name) => join(path, name),
      read: (name) => readFileSync(join(path, name), 'utf8'),
      write(files) {
        for (const [name, content] of Object.entries(files)) {
          mkdirSync(dirname(join(path, name)), { recursive: true });
          writeFileSync(join(path, name), content, { mode: content.includes('#!') ? 0o755 : 0o644 });
        }
        return path;
      },
      edit(name, content) {
        // One write, padded in place of a truncation, which a watcher can see as a change of its own.
        const file = join(path, name);
        writeFileSync(file, content.padEnd(statSync(file).size), { flag: 'r+' });
      },
    });
  },

  /** Starts processes that keep their state in the scratch folder, and ends them afterwards. */
  run: async ({ folder, cleanUp }, use) => {
    const any = (file, args, options = {}) => {
      const homes = {
        XDG_STATE_HOME: folder.at('.state'),
        XDG_DATA_HOME: folder.at('.data'),
        XDG_CACHE_HOME: folder.at('.cache'),
      };
      const env = { ...homes, ...options.env };
      const proc = new Proc(file, args, { ...options, env });
      cleanUp(() => proc.destroy());
      return proc;
    };
    const node = (args, options) => any(process.execPath, args, options);
    await use({
      any,
      node,
      cli: (args, options) => node([CLI, ...args], options),
      /** The command line, ready, on any port. */
      serve: (args, options) => node([CLI, '--json', '--port', '0', ...args], options).ready(),
      /** The test app in e2e/apps/app.mjs, ready. */
      app: (config = {}, options = {}) =>
        node(['--expose-gc', inRepo('e2e/apps/app.mjs'), JSON.stringify(config)], options).ready(),
    });
  },

  /** Starts a plain server of the test's own, and resolves with its port. */
  serve: async ({ cleanUp }, use) => {
    await use(async (listener, port = 0, host = '127.0.0.1') => {
      const server = typeof listener === 'function' ? createServer(listener) : listener;
      await new Promise((resolve, reject) => server.once('error', reject).listen(port, host, resolve));
      cleanUp(() => server.close().closeAllConnections?.());
      return server.address().port;
    });
  },

  /** A stand-in for a browser, which writes down the arguments of each launch. */
  fakeBrowser: async ({ folder }, use) => {
    folder.write({ launches: '', 'bin/browser': `#!/bin/sh\necho "$@" >> '${folder.at('launches')}'\n` });
    await use({
      env: { BROWSER: folder.at('bin/browser') },
      launches: () => folder.read('launches').split('\n').filter(Boolean),
    });
  },
});

export function connected(page, channels = 1) {
  return page.waitForFunction((least) => window.lasttab?.channels.length >= least, channels, { polling: 10 });
}

export async function openTab(context, url, channels = 1) {
  const page = await context.newPage();
  await page.goto(url);
  await connected(page, channels);
  return page;
}

/** Shows that nothing happens: the app outlasts `grace`, or the given time. */
export async function expectStays(app, ms = 600) {
  await sleep(ms);
  expect(app.running, app.stdout).toBe(true);
}
