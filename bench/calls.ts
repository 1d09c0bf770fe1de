// A call of one of the app's functions, against a `fetch` of one of its routes.
import { withBrowser } from './browser.js';
import { interleave, Report } from './report.js';
import { app, SITE, Subject } from './subject.js';

const ROUNDS = 21;
const IN_A_ROW = 300;
const TITLE = 'A round trip from the page';
const WAYS = { fetch: `await (await fetch('/add')).json()`, call: 'await lasttab.api.add(1, 2)' };

export async function calls(): Promise<void> {
  const subject = await Subject.start([app('calls'), SITE]);
  const report = new Report({ [TITLE]: { unit: 'µs', baseline: 'fetch', target: 'at most 0.3×' } });
  await withBrowser(async (browser) => {
    const page = await browser.newPage();
    await page.goto(subject.url.href);
    // The first round warms the compiler up.
    for (const [run, way] of interleave(1 + ROUNDS, ['fetch', 'call'] as const).entries()) {
      const ms: number = await page.evaluate(`(async (from) => {
        for (let n = 0; n < ${IN_A_ROW}; n++) ${WAYS[way]};
        return performance.now() - from;
      })(performance.now())`);
      if (run >= 2) report.add(TITLE, way, (1000 * ms) / IN_A_ROW);
    }
  });
  report.print();
  await subject.stop();
}
