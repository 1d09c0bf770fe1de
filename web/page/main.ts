import { connect } from 'lasttab/client';
import { duration, outlook, REASONS, STATES, tabState } from './words.js';

const LOG_LENGTH = 6;
const CHANNELS = [
  ['websocket', 'WebSocket'],
  ['sse', 'SSE stream'],
] as const;

const app = connect();
// This page has a stopped screen of its own.
app.notice = false;

let heartbeatAt: number | undefined;
let logged = { channels: [] as readonly string[], tabCount: 0 };

function log(text: string): void {
  const list = byId('log');
  list.prepend(row(make('span', text), make('time', new Date().toLocaleTimeString())));
  list.children[LOG_LENGTH]?.remove();
}

function logChanges(): void {
  const { channels, tabCount } = app;
  for (const [channel, label] of CHANNELS) {
    const open = channels.includes(channel);
    if (open !== logged.channels.includes(channel)) log(`${label} ${open ? 'opened' : 'closed'}`);
  }
  if (tabCount !== logged.tabCount) log(tabCount === 1 ? '1 tab is open' : `${tabCount} tabs are open`);
  logged = { channels, tabCount };
}

function renderTimes(): void {
  if (app.server) show(byId('uptime'), duration(Date.now() - app.server.startedAt));
  if (heartbeatAt) show(byId('heartbeat'), `${duration(Date.now() - heartbeatAt)} ago`);
}

function renderTabs(): void {
  // What the server last said may no longer hold.
  const isKnown = app.state === 'connected';
  show(byId('count'), isKnown ? `${app.tabCount}` : 'unknown');
  const rows = app.tabs.map((tab, index) =>
    row(
      make('span', tab.id === app.id ? 'This tab' : `Tab ${index + 1}`),
      isKnown
        ? make('span', tabState(tab), tab.state === 'connected' ? 'good' : 'waiting')
        : make('span', 'Unknown', 'off'),
    ),
  );
  byId('tabs').replaceChildren(...rows);
}

function render(): void {
  show(byId('state'), STATES[app.state], app.reason ? 'off' : app.state === 'connected' ? 'good' : 'waiting');
  if (app.reason) {
    clearInterval(clock);
    document.title = 'Stopped · lasttab';
    show(byId('reason'), REASONS[app.reason]);
    // The server is running then, and only does not know this tab.
    if (app.reason === 'refused') show(byId('stopped-title'), 'This tab is not connected.');
    byId('again').hidden = app.reason === 'refused';
    byId('running').hidden = true;
    byId('stopped').hidden = false;
    byId('stopped-title').focus();
    return;
  }
  show(byId('outlook'), outlook(app));
  for (const [channel] of CHANNELS) {
    const open = app.channels.includes(channel);
    show(
      byId(channel),
      open ? 'Open' : app.state === 'connected' ? 'Not in use' : 'Closed',
      open ? 'good' : 'off',
    );
  }
  renderTabs();
  renderTimes();
  logChanges();
}

const clock = setInterval(renderTimes, 1000);
app.on('lasttab:state', render);
app.on('lasttab:tabs', render);
app.on('lasttab:heartbeat', () => {
  heartbeatAt = Date.now();
  renderTimes();
});
byId('another').addEventListener('click', () => window.open(location.href, '_blank', 'noopener'));
byId('quit').addEventListener('click', () => {
  if (app.state !== 'connected') show(byId('quitting'), 'It will quit as soon as the server answers.');
  app.quit().catch((error: Error) => show(byId('quitting'), `It could not quit. ${error.message}`));
});
render();

type Tone = 'good' | 'waiting' | 'off';

function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

/** Leaves equal text alone, so that screen readers do not announce it again. */
function show(element: HTMLElement, text: string, tone?: Tone): HTMLElement {
  if (element.textContent !== text) element.textContent = text;
  if (tone) {
    element.className = 'light';
    element.dataset.tone = tone;
  }
  return element;
}

function make(tag: string, text: string, tone?: Tone): HTMLElement {
  return show(document.createElement(tag), text, tone);
}

function row(...cells: HTMLElement[]): HTMLElement {
  const item = document.createElement('li');
  item.append(...cells);
  return item;
}
