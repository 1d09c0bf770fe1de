// What the page can call. Types do not check what arrives, so `toEntry` does.
import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { dialog } from 'lasttab';
import { toCsv } from './csv.js';
import { formatCents, parseCents } from './money.js';
import { type Entry, isDate, load, save } from './store.js';

/** An entry as it is typed, and as it is shown. */
export type Fields = Record<'date' | 'description' | 'amount', string>;
export type Row = Fields & Record<'id' | 'balance', string>;
export interface Events {
  changed: undefined;
}
export type Api = ReturnType<typeof createApi>;

export function createApi(file: string, changed: () => void) {
  /** Returns only once the change is on disk. It is synchronous, so two changes cannot interleave. */
  function commit(change: (entries: Entry[]) => Entry[]): void {
    save(file, change(load(file)));
    changed();
  }
  return {
    rows: (): Row[] => toRows(load(file)),
    add: (fields: Fields): void => commit((entries) => [...entries, toEntry(randomUUID(), fields)]),
    remove: (id: string): void => commit((entries) => entries.filter((entry) => entry.id !== id)),
    /** `typed` is for where no dialog can be shown. Resolves with the path, or with `null` on Cancel. */
    async exportCsv(typed?: string): Promise<string | null> {
      const choice = {
        title: 'Export as CSV',
        defaultPath: join(homedir(), 'ledger.csv'),
        filters: [{ name: 'CSV', extensions: ['csv'] }],
      };
      const path = typed ? resolve(homedir(), typed.replace(/^~\//, '')) : await dialog.save(choice);
      if (!path) return null;
      if (existsSync(path) && existsSync(file) && realpathSync(path) === realpathSync(file))
        throw new Error('That is the ledger’s own file. Choose another name.');
      // Only the dialog has asked about replacing a file.
      writeFileSync(path, toCsv(load(file)), { flag: typed ? 'wx' : 'w' });
      return path;
    },
    /** `seen` is the entry as it was when the editing began. */
    change: (seen: Row, fields: Fields): void =>
      commit((entries) => {
        const now = toRows(entries).find(({ id }) => id === seen.id);
        if (!now) throw new Error('This entry was deleted in another tab. Add it again to keep it.');
        if (now.date !== seen.date || now.description !== seen.description || now.amount !== seen.amount) {
          const message = `Another tab has changed this entry to ${now.date}, “${now.description}”, ${now.amount}. Save again to replace that.`;
          throw Object.assign(new Error(message), { now });
        }
        return entries.map((entry) => (entry.id === seen.id ? toEntry(seen.id, fields) : entry));
      }),
  };
}

function toEntry(id: string, { date, description, amount }: Fields): Entry {
  if (!isDate(date)) throw new RangeError('The date must be a real day, written as 2026-01-31.');
  if (typeof description !== 'string' || !description.trim()) throw new Error('Say what the entry is for.');
  return { id, date, description: description.trim(), cents: parseCents(`${amount ?? ''}`) };
}

function toRows(entries: Entry[]): Row[] {
  let balance = 0n;
  return entries
    .toSorted((a, b) => a.date.localeCompare(b.date))
    .map(({ id, date, description, cents }) => {
      balance += BigInt(cents);
      return { id, date, description, amount: formatCents(BigInt(cents)), balance: formatCents(balance) };
    });
}
