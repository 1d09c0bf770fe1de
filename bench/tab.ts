// The figures that need a real browser.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '@playwright/test';
import { findBrowsers } from '../scripts/browsers.mjs';
import { withBrowser } from './browser.js';
import { interleave, Report } from './report.js';
import { app, PROGRAMS, Subject } from './subject.js';

const ROUNDS = 21;
/** Until the page's own idle connections have timed out. */
const SETTLE = 15_000;
/** For the browser to finish opening a tab, so that only the close is timed. */
const OPENING = 400;
const CONNECTED = 'window.socket?.readyState === 1 || window.lasttab?.channels.length === 2';
const IDLE_TIME = 60_000;
/** A ping and its answer are one wake. */
const ONE_WAKE = 100;

interface Engine {
  open(url: string): Promise<{ until(expression: string): Promise<unknown>; close(): Promise<unknown> }>;
  quit(): Promise<void>;
}

export async function close(): Promise<void> {
  // The tests' own drivers, which have no types.
  const drivers: { startEngine(name: string): Promise<Engine> } = await import(
    new URL('../e2e/support/engines.ts', import.meta.url).href
  );
  for (const [name, path] of Object.entries(findBrowsers())) {
    const title = `Tab close to process gone, ${name}`;
    if (!path) {
      console.log(`\n${title}: NOT MEASURED, as it is not installed.`);
      continue;
    }
    const target = 'a median of at most 150';
    const report = new Report({ [title]: { unit: 'ms', target } });
    const engine = await drivers.startEngine(name);
    try {
      for (const program of interleave(ROUNDS, ['plain script', 'lasttab'] as const)) {
        const subject = await Subject.start(PROGRAMS[program]);
        const tab = await engine.open(subject.url.href);
        await tab.until(CONNECTED);
        await sleep(OPENING);
        const closedAt = performance.now();
        const [exitedAt] = await Promise.all([subject.exited.then(() => performance.now()), tab.close()]);
        report.add(title, program, exitedAt - closedAt);
      }
    } finally {
      await engine.quit();
    }
    report.print();
  }
}

export function idle(): Promise<void> {
  return withBrowser(async (browser) => {
    const subject = await Subject.start(['--import', app('wakes'), ...PROGRAMS.lasttab]);
    const page = await visit(await browser.newPage(), subject);
    const script = await page.evaluate(async () => (await fetch('/__lasttab/client.js')).text());
    console.log(`\nBrowser client: ${Buffer.byteLength(script)} bytes`);

    const from = Date.now() + SETTLE;
    await sleep(SETTLE + IDLE_TIME + ONE_WAKE);
    await page.close();
    const wakes: number[] = [];
    for await (const line of subject.lines) {
      const at = Number(line) - from;
      if (at >= 0 && at < IDLE_TIME && at - (wakes.at(-1) ?? -Infinity) > ONE_WAKE) wakes.push(at);
    }
    const times = wakes.map((at) => (at / 1000).toFixed(1)).join(', ');
    console.log(
      `\nIdle for a minute with one tab: ${wakes.length} wakes, at ${times} s. Target: the 6 heartbeats`,
    );
  });
}

async function visit(page: Page, subject: Subject): Promise<Page> {
  await page.goto(subject.url.href);
  await page.waitForFunction(CONNECTED);
  return page;
}
