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

/** Opens, reloads, follows the link called "next", does `more`, closes, and sees no process left. */
export async function visit({ context, folder }, app, more = undefined) {
  const page = await context.newPage();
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
  await page.close({ runBeforeUnload: true });
  expect(await app.ended(), app.stderr).toEqual(TAB_CLOSED);
  await expect.poll(() => processesOf(folder)).toEqual([]);
}

/** Changes "second" to "edited" in a file, and sees the page follow. */
export const editing = (folder, file) => async (page) => {
  // A tool hears of changes only once its own socket is up, which none of them shows in the same way.
  await page.waitForLoadState();
  await page.waitForTimeout(2000);
  folder.edit(file, folder.read(file).replace('second', 'edited'));
  await expect(page.locator('body')).toContainText('edited');
};
