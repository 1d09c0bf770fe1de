import { connect } from 'lasttab/client';
import type { Api, Events, Fields, Row } from '../api.js';
import { byId, editing, fill, form, isUnsaved, setEditing, typed } from './form.js';

const app = connect<Api, Events>();
/** What is on its way to the disk. */
let saving: Fields | undefined;

function say(text: string, failed = false): void {
  Object.assign(byId('status'), { textContent: text, className: failed ? 'failed' : '' });
}

const fail = ({ message }: Error): void => say(message, true);
const mayBeLost = (): boolean => isUnsaved() && JSON.stringify(typed()) !== JSON.stringify(saving);

function edit(row: Row): void {
  if (!mayBeLost() || confirm('Discard what you have typed?')) fill(row);
}

async function save(): Promise<void> {
  if (saving) return;
  const [row, fields] = [editing, typed()];
  saving = fields;
  say('Saving…');
  try {
    await (row ? app.api.change(row, fields) : app.api.add(fields));
    say('Saved.');
    if (editing === row) fill(undefined, fields);
  } catch (error) {
    const { message, theirs } = error as Error & { theirs?: Partial<Fields> };
    const isStillShown = JSON.stringify(typed()) === JSON.stringify(fields);
    say(
      isStillShown ? message : `“${fields.description}”, ${fields.amount}, was not saved. ${message}`,
      true,
    );
    // A button of its own, since one more Enter would be too easy.
    byId('replace').hidden = !(theirs && editing === row);
    byId('replace').onclick = () => {
      setEditing({ ...(row as Row), ...theirs });
      void save();
    };
  }
  saving = undefined;
}

function remove({ id, description }: Row): void {
  if (!confirm(`Delete “${description}”?`)) return;
  if (editing?.id === id) fill();
  app.api.remove(id).then(() => say('Deleted.'), fail);
}

function exportCsv(): Promise<string | null> {
  return app.api.exportCsv().catch((error) => {
    if (error.code !== 'no-dialog') throw error;
    const typed = prompt('Export to which new file?', '~/ledger.csv');
    return typed ? app.api.exportCsv(typed) : null;
  });
}

function render(row: Row): HTMLElement {
  const line = document.createElement('tr');
  for (const text of [row.date, row.description, row.amount, row.balance]) line.insertCell().append(text);
  const actions = line.insertCell();
  for (const [name, act] of Object.entries({ Edit: edit, Delete: remove })) {
    const looks = {
      id: `${name}-${row.id}`,
      textContent: name,
      ariaLabel: `${name} ${row.description}`,
      onclick: () => act(row),
    };
    actions.append(Object.assign(document.createElement('button'), looks));
  }
  return line;
}

function show(rows: Row[]): void {
  const buttons = (): HTMLElement[] => [...byId('rows').querySelectorAll('button')];
  const focused = document.activeElement as HTMLElement;
  const at = buttons().indexOf(focused);
  byId('rows').replaceChildren(...rows.map(render).reverse());
  byId('balance').textContent = rows.at(-1)?.balance ?? '0.00';
  // The same button, or else the one that has taken its place.
  if (at >= 0) (byId(focused.id) ?? buttons()[at] ?? buttons().at(-1) ?? form.description).focus();
  if (!editing || rows.some(({ id }) => id === editing?.id)) return;
  setEditing(undefined, 'Add again');
  say('Another tab has deleted the entry that you are changing.', true);
}

form.addEventListener('submit', (event) => {
  event.preventDefault();
  void save();
});
form.addEventListener('keydown', ({ key }) => key === 'Escape' && !byId('cancel').hidden && fill());
addEventListener('beforeunload', (event) => mayBeLost() && event.preventDefault());
byId('export').addEventListener('click', () =>
  exportCsv().then((path) => say(path ? `Exported to ${path}` : ''), fail),
);
byId('cancel').addEventListener('click', () => fill());
const refresh = (): Promise<void> => app.api.rows().then(show, fail);
for (const event of ['changed', 'lasttab:missed'] as const) app.on(event, refresh);
fill();
void refresh();
