// The form, which holds one entry: a new one, or one that is being changed.
import type { Fields, Row } from '../api.js';

const NAMES = ['date', 'description', 'amount'] as const;
const today = (): string => new Date().toLocaleDateString('sv');

export const byId = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;
export const form = document.forms[0] as HTMLFormElement;

/** The entry that is being changed, as it was last seen. */
export let editing: Row | undefined;
/** What the form was given. Whatever differs from this has yet to be saved. */
let clean: Fields;
/** The day that the user has chosen for new entries, if it is not today. */
let chosenDate: string | undefined;

export const typed = (): Fields => Object.fromEntries(new FormData(form)) as Fields;
export const isUnsaved = (): boolean =>
  NAMES.some((name) => form[name].value !== clean[name] && (editing || name !== 'date'));

/** Fields that have been typed in since `sent` stay, as they belong to the next entry. */
export function fill(row?: Row, sent?: Fields): void {
  const kept = NAMES.filter((name) => sent && form[name].value !== sent[name]);
  clean = row ?? { date: chosenDate ?? today(), description: '', amount: '' };
  for (const name of NAMES) if (!kept.includes(name)) form[name].value = clean[name];
  setEditing(row);
  if (kept.length === 0) form.description.focus();
}

export function setEditing(row: Row | undefined, action: string = row ? 'Save' : 'Add'): void {
  editing = row;
  byId('submit').textContent = action;
  byId('cancel').hidden = action === 'Add';
  byId('replace').hidden = true;
}

form.date.addEventListener('change', () => {
  if (!editing) chosenDate = form.date.value === today() ? undefined : form.date.value || undefined;
});
// A tab may be left open overnight.
setInterval(() => {
  if (!editing && !chosenDate && !isUnsaved() && form.date.value === clean.date && clean.date !== today())
    form.date.value = clean.date = today();
}, 1000);
