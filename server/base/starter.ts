// A program may start the app in order to open its pages by itself, as `lasttab/test` does. It names a file in this
// variable. The app then opens no browser, takes any free port, and writes what becomes of it there.
import { appendFileSync } from 'node:fs';
import type { CloseReason } from './protocol.js';

export const STARTER_VARIABLE = 'LASTTAB_REPORT_TO';

export type StarterNews =
  { event: 'ready'; url: string; pid: number } | { event: 'closed'; reason: CloseReason };

let file: string | undefined;

export function hasStarter(): boolean {
  file ??= process.env[STARTER_VARIABLE];
  // What the app itself starts is no business of the starter's.
  delete process.env[STARTER_VARIABLE];
  return Boolean(file);
}

export function tellStarter(news: StarterNews): void {
  try {
    if (hasStarter()) appendFileSync(file as string, `${JSON.stringify(news)}\n`);
  } catch {
    // It has gone, and taken its folder along.
  }
}
