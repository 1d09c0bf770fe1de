// The small notice at the foot of the page, which says that the app has stopped or is not answering.
import type { Calls } from './calls.js';
import type { Line } from './line.js';
import type { Outbox } from './outbox.js';

const ID = 'lasttab-notice';
const LOOKS = 'color:#fff;font:15px system-ui,sans-serif';

let shown: (() => void) | undefined;

/** Styled through the DOM, which no Content-Security-Policy forbids. Returns a function that removes it. */
export function showNotice(text: string): () => void {
  shown?.();
  const notice = make(
    'div',
    'position:fixed;inset:auto 1em 1em;margin:auto;width:fit-content;z-index:2147483647;display:flex;gap:1em;' +
      'align-items:center;padding:.7em 1.2em;border:1px solid #888;border-radius:8px;background:#222',
  );
  const words = Object.assign(make('span', LOOKS), { textContent: text });
  words.setAttribute('role', 'alert');
  const button = make('button', `${LOOKS};cursor:pointer;outline:revert;padding:0 .3em`);
  Object.assign(button, { textContent: '×', title: 'Dismiss' }).setAttribute('aria-label', 'Dismiss');
  Object.assign(notice, { id: ID }).append(words, button);
  (document.body ?? document.documentElement).append(notice);
  // So that the end of the page can be scrolled out from under it.
  const room = make('div', `display:block;height:calc(${notice.offsetHeight}px + 2em)`);
  document.documentElement.append(room);

  const onKey = ({ key }: KeyboardEvent): unknown => key === 'Escape' && remove();
  const remove = (): void => {
    notice.remove();
    room.remove();
    removeEventListener('keydown', onKey);
  };
  notice.onclick = remove;
  addEventListener('keydown', onKey);
  shown = remove;
  return remove;
}

function make(tag: string, style: string): HTMLElement {
  const element = document.createElement(tag);
  element.style.cssText = `all:initial;${style}`;
  return element;
}

const TICK = 1000;
/** In ticks, and not by the clock, so that neither sleep nor a page that was busy counts against the server. */
const ASK_AFTER = 2;
const TELL_AFTER = { down: 2, silent: 5 };
const NOT_ANSWERING = 'The app is not answering. Trying again…';

/** Lets the person see that the server is not answering, and keeps them from closing on what it has not had. */
export class Outage {
  readonly #line: Line;
  readonly #outbox: Outbox;
  readonly #calls: Calls;
  readonly #showsNotice: () => boolean;
  #timer: ReturnType<typeof setInterval> | undefined;
  #removeNotice: (() => void) | undefined;
  #signsOfLife = 0;
  /** For how many ticks the line has been down, and the server silent with something unconfirmed. */
  #down = 0;
  #silent = 0;

  constructor(line: Line, outbox: Outbox, calls: Calls, showsNotice: () => boolean) {
    this.#line = line;
    this.#outbox = outbox;
    this.#calls = calls;
    this.#showsNotice = showsNotice;
  }

  /** The server was tried, and did not answer. A page that is still connecting, or that polls, is not down. */
  get isDown(): boolean {
    const line = this.#line;
    return line.up.size > 0 ? !line.socket && this.#outbox.isFailing : line.isUnanswered;
  }

  /** For whenever the line may have changed, or something has been sent. Nothing ticks while all is well. */
  review(): void {
    this.#timer ??= setInterval(() => this.#tick(), TICK);
    if ((this.#down === 0 && !this.#removeNotice) || this.#line.up.size === 0 || this.isDown) return;
    this.#down = 0;
    if (this.#removeNotice && this.#line.signsOfLife !== this.#signsOfLife) this.#tick();
  }

  #tick(): void {
    const line = this.#line;
    const isWaiting = this.#calls.isUnconfirmed;
    this.#down = line.up.size === 0 || this.isDown ? this.#down + 1 : 0;
    this.#silent = isWaiting && line.signsOfLife === this.#signsOfLife ? this.#silent + 1 : 0;
    this.#signsOfLife = line.signsOfLife;
    if (this.#silent === ASK_AFTER) this.#ask();
    if (line.stopped || (!isWaiting && this.#down === 0)) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    if (this.#down < TELL_AFTER.down && this.#silent < TELL_AFTER.silent) {
      this.#removeNotice?.();
      this.#removeNotice = undefined;
    } else if (this.#showsNotice() && !line.stopped) this.#removeNotice ??= showNotice(NOT_ANSWERING);
  }

  /** A slow function is no outage. By both ways, since the socket may be busy, or all of the browser's connections. */
  #ask(): void {
    const question = { type: 'expect', n: 0 } as const;
    this.#line.write(question);
    void this.#line.post([JSON.stringify(question)]);
  }
}
