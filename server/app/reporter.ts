// What the command line and the Vite plugin print. The library itself prints nothing.

import { formatDuration } from '../base/time.js';
import type { App, Waiting } from '../base/types.js';
import type { CloseReason } from '../shared/protocol.js';

interface Style {
  json?: boolean;
  quiet?: boolean;
  /** Stdout is kept for the answer. */
  ask?: boolean;
  open?: boolean;
  /** The code that fails is the user's own, so they are shown where. */
  stacks?: boolean;
}

/** A browser takes a while to start, and so does a reload on a busy machine. Neither is worth a word until it has taken longer. */
const USUAL_WAIT: Partial<Record<Waiting['for'], number>> = { 'first-tab': 10_000, away: 3000, closed: 3000 };
const COLOURS = { dim: 2, red: 31, yellow: 33, cyan: 36 };

export class Reporter {
  readonly #style: Style;
  readonly #warned = new Set<string>();

  constructor(style: Style) {
    this.#style = style;
  }

  /** Where text for people goes. */
  get stream(): NodeJS.WriteStream {
    return this.#style.json || this.#style.ask ? process.stderr : process.stdout;
  }

  follow(app: App): void {
    let count = 0;
    if (this.#style.json) {
      app.on('tabs', (tabs) => {
        const connected = tabs.filter(({ channels }) => channels.length > 0).length;
        if (connected !== count) this.#event({ event: 'tabs', count: connected });
        count = connected;
      });
    }
    let timer: NodeJS.Timeout | undefined;
    const cancel = (): void => clearTimeout(timer);
    app.on('waiting', (waiting) => {
      cancel();
      if (this.#event({ event: 'waiting', ...waiting })) return;
      const [say, usual] = [() => this.progress(waitingLine(waiting)), USUAL_WAIT[waiting.for]];
      if (usual) timer = setTimeout(say, usual).unref();
      else say();
    });
    app.on('tabs', (tabs) => tabs.some(({ state }) => state === 'connected') && cancel());
    void app.closed.then(cancel);
    app.on('error', ({ message, cause }) => {
      this.error(message);
      if (this.#style.stacks && cause instanceof Error) console.error(cause);
    });
    app.on('notice', ({ code, message }) => {
      const stranded = code === 'no-browser' || code === 'open-failed';
      if (!this.#style.quiet) print(process.stderr, message, 'yellow');
      else if (stranded || code === 'remote')
        print(process.stderr, stranded ? `${message} ${app.url}` : message);
    });
  }

  ready(name: string, url: string): void {
    if (this.#event({ event: 'ready', url })) return;
    if (!this.#style.quiet) print(this.stream, `${name} is running at ${paint(this.stream, url, 'cyan')}`);
    // Without a browser, the address is the only way in.
    else if (this.#style.open === false || process.env.BROWSER === 'none') print(this.stream, url);
  }

  progress(line: string): void {
    if (!this.#style.quiet) print(this.stream, line, 'dim');
  }

  /** Each line is said once. */
  warn(line: string): void {
    if (!this.#style.quiet && !this.#warned.has(line)) print(process.stderr, line, 'yellow');
    this.#warned.add(line);
  }

  error(message: string): void {
    print(process.stderr, `lasttab: ${message}`, 'red');
  }

  closed(reason: CloseReason): void {
    // With an answer, the event was printed along with that.
    if (reason === 'finished' ? this.#style.json : this.#event({ event: 'closed', reason })) return;
    // An error has had its own line.
    if (reason === 'no-tab' || (reason !== 'error' && !this.#style.quiet))
      print(this.stream, LAST_LINE[reason]);
  }

  #event(event: object): boolean {
    if (this.#style.json) print(process.stdout, JSON.stringify(event));
    return this.#style.json ?? false;
  }
}

function print(stream: NodeJS.WriteStream, line: string, colour?: keyof typeof COLOURS): void {
  stream.write(`${colour ? paint(stream, line, colour) : line}\n`);
}

function paint(stream: NodeJS.WriteStream, text: string, colour: keyof typeof COLOURS): string {
  const wanted = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return wanted ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

export const LAST_LINE: Record<CloseReason, string> = {
  'tab-closed': 'Stopped: the last tab was closed.',
  'connection-lost': 'Stopped: the connection to the last tab was lost.',
  'heartbeat-missed': 'Stopped: the browser no longer answered.',
  'away-timeout': 'Stopped: the tab left the app and did not come back.',
  'asleep-timeout': 'Stopped: the browser put the tab to sleep, and it did not wake.',
  'no-tab': 'Stopped: no tab opened the app in time. Start it again and open the address.',
  quit: 'Stopped: the app was quit.',
  finished: 'Stopped: the page answered.',
  signal: 'Stopped: interrupted by a signal.',
  'command-exited': 'Stopped: the command ended.',
  'already-running': 'It was already running, so nothing new was started.',
  error: 'Stopped after an error.',
};

function waitingLine({ for: kind, ms, names = [] }: Waiting): string {
  const list = [...new Set(names)].join(', ');
  const what: Record<Waiting['for'], string> = {
    'first-tab': 'a tab to open',
    closed: 'the closed tab to finish, or be reopened',
    lost: 'the tab to reconnect',
    silent: 'the browser to answer',
    away: 'the tab to come back from another page',
    asleep: 'the sleeping tab to wake',
    hold: `${list} to finish`,
    requests: `${list} to finish`,
    hook: `the shutdown hook ${list}`,
    command: `${list} to stop`,
  };
  const closing = kind === 'requests' || kind === 'hook' || kind === 'command';
  const bound = ms === Infinity ? '' : ` up to ${formatDuration(ms)}`;
  // Closing a tab in either state leaves no trace.
  const unseen = kind === 'away' || kind === 'asleep';
  const stop = unseen ? 'If you have closed it, press Ctrl-C to stop now.' : 'Ctrl-C stops now.';
  return `Waiting${bound} for ${what[kind]}. ${closing ? 'A second Ctrl-C forces the exit.' : stop}`;
}
