import { randomUUID } from 'node:crypto';
import express, { type ErrorRequestHandler, type Response, type Router } from 'express';
import { formatCents, parseCents } from './money.js';
import { type Entry, isDate, load, save } from './store.js';

/** An entry as the page shows it. */
export interface Row {
  id: string;
  date: string;
  description: string;
  amount: string;
  balance: string;
}

export function api(file: string, changed: () => void): Router {
  /** Answers only once the change is on disk. It is synchronous, so two changes cannot interleave. */
  function commit(res: Response, change: (entries: Entry[]) => Entry[]): void {
    save(file, change(load(file)));
    changed();
    res.sendStatus(204);
  }

  const explain: ErrorRequestHandler = (error: Error, _req, res, _next) => {
    res
      .status(error instanceof RangeError ? 400 : 500)
      .type('text')
      .send(error.message);
  };

  return express
    .Router()
    .use(express.json())
    .get('/', (_req, res) => res.json(toRows(load(file))))
    .post('/', ({ body }, res) => commit(res, (entries) => [...entries, toEntry(randomUUID(), body)]))
    .put('/:id', ({ params: { id }, body }, res) =>
      commit(res, (entries) => {
        const index = entries.findIndex((entry) => entry.id === id);
        if (index < 0)
          throw new RangeError('This entry was deleted in another tab. Add it again to keep it.');
        return entries.with(index, toEntry(id, body));
      }),
    )
    .delete('/:id', ({ params }, res) =>
      commit(res, (entries) => entries.filter(({ id }) => id !== params.id)),
    )
    .use(explain);
}

function toEntry(id: string, { date, description, amount }: Record<string, unknown> = {}): Entry {
  if (!isDate(date)) throw new RangeError('The date must be a real day, written as 2026-01-31.');
  if (typeof description !== 'string' || !description.trim())
    throw new RangeError('Say what the entry is for.');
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
