// A reload of a Vite page of many modules: directly, and through lasttab.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { withBrowser } from './browser.js';
import { interleave, Report } from './report.js';
import { CLI, SITE, Subject } from './subject.js';

const MODULES = 500;
const ROUNDS = 21;
const WARM_UP = 3;
const TITLE = `Reload of a Vite page of ${MODULES} modules`;
const VITE = fileURLToPath(new URL('../node_modules/vite/bin/vite.js', import.meta.url));

export async function reload(): Promise<void> {
  const vite = await Subject.start([VITE, makeProject(), '--host', '127.0.0.1', '--port', '0']);
  const lasttab = await Subject.start([CLI, '--keep-alive', '--target', vite.url.origin]);
  const report = new Report({ [TITLE]: { unit: 'ms', baseline: 'directly', target: 'at most 1.25×' } });
  await withBrowser(async (browser) => {
    const pages = { directly: await browser.newPage(), 'through lasttab': await browser.newPage() };
    await pages.directly.goto(vite.url.href);
    await pages['through lasttab'].goto(lasttab.url.href);
    for (const [run, name] of interleave(WARM_UP + ROUNDS, [
      'directly',
      'through lasttab',
    ] as const).entries()) {
      await pages[name].reload();
      // From the start of the navigation until every module has run, by the page's own clock.
      if (run >= 2 * WARM_UP) report.add(TITLE, name, await pages[name].evaluate('window.ranAt'));
    }
  });
  report.print();
  await Promise.all([lasttab.stop(), vite.stop()]);
}

function makeProject(): string {
  const root = mkdtempSync(join(SITE, 'vite-'));
  const names = Array.from({ length: MODULES }, (_, n) => `m${n}.js`);
  for (const name of names) writeFileSync(join(root, name), `export default '${name}';`);
  writeFileSync(
    join(root, 'main.js'),
    `${names.map((name) => `import './${name}';`).join('\n')}\nwindow.ranAt = performance.now();`,
  );
  writeFileSync(
    join(root, 'index.html'),
    '<!doctype html><link rel="icon" href="data:,"><script type="module" src="/main.js"></script>',
  );
  return root;
}
