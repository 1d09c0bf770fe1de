// lasttab adds its client to the page, as `window.lasttab`.
/** @import { Row } from '../api.js' */

const form = /** @type {HTMLFormElement} */ (document.forms[0]);
const submit = /** @type {HTMLButtonElement} */ (byId('submit'));
/** The id of the entry in the form, or '' for a new one. */
let editing = '';
let latestLoad = 0;

/** @param {string} id @returns {HTMLElement} */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} text @param {boolean} [failed] @returns {void} */
function say(text, failed = false) {
  Object.assign(byId('status'), { textContent: text, className: failed ? 'failed' : '' });
}

/** Shows a failure, and then resolves with nothing.
 * @param {string} method @param {string} id @param {object} [entry] @returns {Promise<Response | void>} */
async function request(method, id, entry) {
  const response = await fetch(`/entries/${encodeURIComponent(id)}`, {
    method,
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(entry),
    // A change gets through even if the tab is closed at once.
    keepalive: true,
  }).catch(() => new Response('The ledger did not answer. Start it again.', { status: 503 }));
  return response.ok ? response : say(await response.text(), true);
}

/** @param {Row} [row] @returns {void} */
function edit(row) {
  editing = row?.id ?? '';
  form.date.value = row?.date ?? (form.date.value || new Date().toLocaleDateString('sv'));
  form.description.value = row?.description ?? '';
  form.amount.value = row?.amount ?? '';
  submit.textContent = row ? 'Save' : 'Add';
  byId('cancel').hidden = !row;
  form.description.focus();
}

/** @param {Row} row @returns {Promise<void>} */
async function remove({ id, description }) {
  if (confirm(`Delete “${description}”?`) && (await request('DELETE', id))) say('Deleted.');
}

/** @param {Row} row @returns {HTMLElement} */
function render(row) {
  const line = document.createElement('tr');
  for (const text of [row.date, row.description, row.amount, row.balance]) line.insertCell().append(text);
  const actions = line.insertCell();
  for (const [name, act] of Object.entries({ Edit: edit, Delete: remove })) {
    const looks = { textContent: name, ariaLabel: `${name} ${row.description}`, onclick: () => act(row) };
    actions.append(Object.assign(document.createElement('button'), looks));
  }
  return line;
}

/** @returns {Promise<void>} */
async function refresh() {
  const load = ++latestLoad;
  /** @type {Row[] | undefined} */
  const rows = await (await request('GET', ''))?.json();
  if (!rows || load !== latestLoad) return;
  byId('rows').replaceChildren(...rows.map(render).reverse());
  byId('balance').textContent = rows.at(-1)?.balance ?? '0.00';
  // An entry that was deleted while in the form can be added again from there.
  if (editing && !rows.some(({ id }) => id === editing)) [editing, submit.textContent] = ['', 'Add'];
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  submit.disabled = true;
  say('Saving…');
  const saved = await request(editing ? 'PUT' : 'POST', editing, Object.fromEntries(new FormData(form)));
  submit.disabled = false;
  if (!saved) return;
  say('Saved.');
  edit();
});
byId('cancel').addEventListener('click', () => edit());
window.lasttab.on('changed', refresh);
window.lasttab.on('lasttab:missed', refresh);
edit();
refresh();
