// What the page can call. Types do not check what arrives, so `toEntry` does.
import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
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

const FIELDS = ['date', 'description', 'amount'] as const;

/** `file` is asked for at each use, since the app's folder is known only once it runs. */
export function createApi(file: () => string, changed: () => void) {
  /** Returns only once the change is on disk. It is synchronous, so two changes cannot interleave. */
  function commit(change: (entries: Entry[]) => Entry[]): void {
    save(file(), change(load(file())));
    changed();
  }
  return {
    rows: (): Row[] => toRows(load(file())),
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
      if (existsSync(path) && existsSync(file()) && realpathSync(path) === realpathSync(file()))
        throw new Error('That is the ledger’s own file. Choose another name.');
      // Only the dialog has asked about replacing a file.
      if (typed && existsSync(path)) throw new Error(`${path} already exists. Choose another name.`);
      if (!existsSync(dirname(path)))
        throw new Error(`There is no folder ${dirname(path)}. Make it, or choose another.`);
      writeFileSync(path, toCsv(load(file())), { flag: typed ? 'wx' : 'w' });
      return path;
    },
    /** `seen` is the entry as it was when the editing began. Only the fields that differ from that are saved. */
    change: (seen: Row, fields: Fields): void =>
      commit((entries) => {
        const now = toRows(entries).find(({ id }) => id === seen.id);
        if (!now) throw new Error('This entry was deleted in another tab. Add it again to keep it.');
        const typed = toRows([toEntry(seen.id, fields)])[0] as Row;
        const mine = FIELDS.filter((name) => typed[name] !== seen[name]);
        const clashes = mine.filter((name) => now[name] !== seen[name] && now[name] !== typed[name]);
        if (clashes.length > 0) {
          const changes = clashes.map((name) => `the ${name} to “${now[name]}”`).join(' and ');
          throw Object.assign(new Error(`Another tab has changed ${changes}.`), {
            theirs: pick(now, clashes),
          });
        }
        return entries.map((entry) =>
          entry.id === seen.id ? toEntry(seen.id, { ...now, ...pick(typed, mine) }) : entry,
        );
      }),
  };
}

function pick(fields: Fields, names: (keyof Fields)[]): Partial<Fields> {
  return Object.fromEntries(names.map((name) => [name, fields[name]]));
}

function toEntry(id: string, { date, description, amount }: Fields): Entry {
  if (!isDate(date)) throw new RangeError('The date must be a real day, written as 2026-01-31.');
  if (date < '1900')
    throw new RangeError(`The year ${Number.parseInt(date, 10)} is too long ago. Write all four digits.`);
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
