// A scratch project that has the pinned tools, and what a user does with it.
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { connected, expect, expectStays, TAB_CLOSED } from '../support/fixtures.js';
import { inRepo, isAlive } from '../support/process.js';

export const tool = (path) => inRepo(`e2e/tools/node_modules/${path}`);
export const nodeTool = (path, ...args) => [process.execPath, tool(path), ...args];
export const html = (title, body = '') =>
  `<!doctype html><html><head><title>${title}</title><link rel="icon" href="data:,"></head><body>${body}</body></html>`;

export function makeProject(folder, files, links = {}) {
  mkdirSync(folder.at('node_modules'));
  const tools = readdirSync(tool('')).filter((name) => !name.startsWith('.'));
  const targets = {
    ...Object.fromEntries(tools.map((name) => [name, tool(name)])),
    lasttab: inRepo(''),
    ...links,
  };
  for (const [name, target] of Object.entries(targets))
    symlinkSync(target, folder.at(`node_modules/${name}`));
  return folder.write({ 'package.json': '{"type":"module","private":true}', ...files });
}

export async function succeeds(proc) {
  expect((await proc.ended()).code, proc.stdout + proc.stderr).toBe(0);
  return proc.stdout;
}

/** Everything that a test starts inherits its state folder. */
function processesOf(folder) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return (
        readFileSync(`/proc/${pid}/environ`, 'latin1').includes(`XDG_STATE_HOME=${folder.path}`) &&
        isAlive(pid)
      );
    } catch {
      return false;
    }
  });
}

/** Chromium gives no `pagehide` to a page that is busy as it closes, which a tool's page is for long after its `load`. */
export async function closeWhenIdle(page) {
  await page.waitForFunction(() => new Promise((resolve) => requestIdleCallback(() => resolve(true))));
  await page.close({ runBeforeUnload: true });
}

/** Marks a page once a tool's own socket has had its greeting. */
function markToolSocket() {
  window.WebSocket = class extends WebSocket {
    constructor(url, protocols) {
      super(url, protocols);
      if (!`${url}`.includes('__lasttab')) this.addEventListener('message', () => (window.hearsTool = true));
    }
  };
}

/** Opens, reloads, follows the link called "next", does `more`, closes, and sees no process left. */
export async function visit({ context, folder }, app, more = undefined) {
  const page = await context.newPage();
  await page.addInitScript(markToolSocket);
  await page.goto(app.url);
  await connected(page);
  await page.reload();
  await connected(page);
  await page.getByRole('link', { name: 'next' }).first().click();
  await expect(page.locator('body')).toContainText('second');
  await connected(page);
  expect(new URL(page.url()).origin).toBe(app.origin);
  await more?.(page);
  await page.waitForLoadState();
  await connected(page);
  await expectStays(app);
  await closeWhenIdle(page);
  expect(await app.ended(), app.stderr).toEqual(TAB_CLOSED);
  await expect.poll(() => processesOf(folder)).toEqual([]);
}

/** Changes "second" to "edited" in a file, and sees the page follow. `hydrated` selects what its framework adds on starting. */
export const editing = (folder, file, hydrated) => async (page) => {
  // A page misses an edit that comes before its socket is up or its framework has started. Both can be seconds after `load`.
  await page.waitForLoadState();
  await page.waitForFunction(() => window.hearsTool);
  if (hydrated) await page.locator(hydrated).waitFor({ state: 'attached' });
  folder.edit(file, folder.read(file).replace('second', 'edited'));
  await expect(page.locator('body')).toContainText('edited');
};
