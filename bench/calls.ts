// Calls from one page, against a bare WebSocket and the libraries that people would pick.
import { build, type Rolldown } from 'vite';
import { withUnwatchedPage } from './browser.js';
import { interleave, Report } from './report.js';
import { app, SITE, Subject } from './subject.js';

const ROUNDS = 61;
/** These rounds warm the compilers up. */
const WARM_UP = 4;
const WORK = {
  add: ['300 small calls in a row', 1.25],
  rows: ['A result of 20,000 plain rows', 1.3],
  bytes: ['8 MiB of bytes to the page', 1.5],
  take: ['8 MiB of bytes from the page', 1.5],
  lines: ['A stream of 10,000 short lines', 1.2],
} as const;

export async function calls(): Promise<void> {
  const options = { write: false, modulePreload: false, rolldownOptions: { input: app('calls-page') } };
  const built = (await build({
    configFile: false,
    logLevel: 'warn',
    build: options,
  })) as Rolldown.RolldownOutput;
  const subject = await Subject.start([app('calls'), SITE]);
  await withUnwatchedPage(async (page) => {
    await page.goto(subject.url.href);
    await page.addScriptTag({ type: 'module', content: built.output[0].code });
    await page.waitForFunction('window.measure');
    for (const [work, [title, target]] of Object.entries(WORK)) {
      const report = new Report({
        [title]: { unit: 'ms', baseline: 'a bare WebSocket', target: `at most ${target}×` },
      });
      const libraries = (await page.evaluate(`ableTo('${work}')`)) as string[];
      for (const [run, library] of interleave(WARM_UP + ROUNDS, libraries).entries()) {
        const ms = (await page.evaluate(`measure('${work}', '${library}')`)) as number;
        if (run >= WARM_UP * libraries.length) report.add(title, library, ms);
      }
      report.print();
    }
  });
  await subject.stop();
}
