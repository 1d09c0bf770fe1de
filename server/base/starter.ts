// A program may start the app in order to open its pages by itself, as `lasttab/test` does. It describes itself in this
// variable. The app then opens no browser and no dialog, takes any free port, and says what becomes of it.
import { appendFileSync, readFileSync } from 'node:fs';
import type { CloseReason } from './protocol.js';

export const STARTER_VARIABLE = 'LASTTAB_STARTER';

/** Each file has one JSON value on a line. */
export interface Starter {
  /** The file for the app's reports. */
  reports: string;
  /** The file with the answers to its dialogs. */
  answers: string;
  dataFolder: string;
}

export type Report = { event: 'ready'; url: string; pid: number } | { event: 'closed'; reason: CloseReason };

let known: Starter | undefined;

export function starter(): Starter | undefined {
  const given = process.env[STARTER_VARIABLE];
  known ??= given ? JSON.parse(given) : undefined;
  // What the app itself starts is no business of the starter's.
  delete process.env[STARTER_VARIABLE];
  return known;
}

export function tellStarter(report: Report): void {
  try {
    const file = starter()?.reports;
    if (file) appendFileSync(file, `${JSON.stringify(report)}\n`);
  } catch {
    // It has gone, and taken its folder along.
  }
}

export function linesIn<Line>(file: string): Line[] {
  return readFileSync(file, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}
