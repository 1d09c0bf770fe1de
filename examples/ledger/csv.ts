// The ledger as a spreadsheet opens it.
import { formatCents } from './money.js';
import type { Entry } from './store.js';

export function toCsv(entries: Entry[]): string {
  const lines = entries
    .toSorted((a, b) => a.date.localeCompare(b.date))
    .map(({ date, description, cents }) => [
      date,
      asText(description),
      formatCents(BigInt(cents)).replaceAll(',', ''),
    ]);
  // Without the byte-order mark, Excel takes the file for an older encoding.
  return `\ufeff${['Date,Description,Amount', ...lines].join('\r\n')}\r\n`;
}

/** A cell that begins with one of these would be run as a formula, unless an apostrophe comes first. */
function asText(text: string): string {
  return `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
}
