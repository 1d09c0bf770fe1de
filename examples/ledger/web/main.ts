import { connect } from 'lasttab/client';
import type { Api, Events, Fields, Row } from '../api.js';

const app = connect<Api, Events>();
const form = document.forms[0] as HTMLFormElement;
const byId = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
const submit = byId('submit') as HTMLButtonElement;
/** The entry in the form, as it was last seen. Nothing, for a new one. */
let editing: Row | undefined;

function say(text: string, failed = false): void {
  Object.assign(byId('status'), { textContent: text, className: failed ? 'failed' : '' });
}

function fail({ message, now }: Error & { now?: Row }): void {
  // The user has now been shown what another tab saved, and may replace it.
  if (now && now.id === editing?.id) editing = now;
  say(message, true);
}

function edit(row?: Row): void {
  editing = row;
  form.date.value = row?.date ?? (form.date.value || new Date().toLocaleDateString('sv'));
  form.description.value = row?.description ?? '';
  form.amount.value = row?.amount ?? '';
  submit.textContent = row ? 'Save' : 'Add';
  byId('cancel').hidden = !row;
  form.description.focus();
}

function remove({ id, description }: Row): void {
  if (confirm(`Delete “${description}”?`)) app.api.remove(id).then(() => say('Deleted.'), fail);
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
    const looks = { textContent: name, ariaLabel: `${name} ${row.description}`, onclick: () => act(row) };
    actions.append(Object.assign(document.createElement('button'), looks));
  }
  return line;
}

function show(rows: Row[]): void {
  byId('rows').replaceChildren(...rows.map(render).reverse());
  byId('balance').textContent = rows.at(-1)?.balance ?? '0.00';
  // An entry that was deleted while in the form can be added again from there.
  if (editing && !rows.some(({ id }) => id === editing?.id))
    [editing, submit.textContent] = [undefined, 'Add'];
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  submit.disabled = true;
  say('Saving…');
  const fields = Object.fromEntries(new FormData(form)) as Fields;
  const saving = editing ? app.api.change(editing, fields) : app.api.add(fields);
  await saving.then(() => say('Saved.')).then(() => edit(), fail);
  submit.disabled = false;
});
byId('export').addEventListener('click', () =>
  exportCsv().then((path) => say(path ? `Exported to ${path}` : ''), fail),
);
byId('cancel').addEventListener('click', () => edit());
const refresh = (): Promise<void> => app.api.rows().then(show, fail);
for (const event of ['changed', 'lasttab:missed'] as const) app.on(event, refresh);
edit();
void refresh();
