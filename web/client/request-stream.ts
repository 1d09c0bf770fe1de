// An `EventSource` that shows at once when the browser has cut it. WebKit's own goes on saying that it is open.
import { MORE_PIECES } from '../../server/shared/wire.js';

/** A request keeps all of its text, so past this length a new one takes over. */
const LONGEST_TEXT = 1024 * 1024;
const FIELD = 'data: ';
const END = '\n\n';
const CONNECTING = 0;
const OPEN = 1;
const CLOSED = 2;
/** By the request's state: unsent, opened, headers received, loading, done. */
const SOURCE_STATES = [CLOSED, CONNECTING, OPEN, OPEN, CLOSED];

/** It raises `error` however it ends, and before that `cut` unless the server has ended it. */
export class RequestStream extends EventTarget {
  onmessage: ((event: MessageEvent<string>) => void) | null = null;
  readonly #url: () => string;
  #request: XMLHttpRequest;

  constructor(url: () => string) {
    super();
    this.#url = url;
    this.#request = this.#start();
  }

  get readyState(): number {
    return SOURCE_STATES[this.#request.readyState] as number;
  }

  close(): void {
    Object.assign(this.#request, { onreadystatechange: null, onloadend: null }).abort();
  }

  #start(): XMLHttpRequest {
    const request = new XMLHttpRequest();
    let read = 0;
    request.onreadystatechange = () => {
      if (request.status !== 200) return;
      const events = request.responseText.slice(read).split(END).slice(0, -1);
      for (const event of events) {
        read += event.length + END.length;
        this.onmessage?.(
          new MessageEvent('message', { data: event.slice(FIELD.length).replaceAll(`\n${FIELD}`, '\n') }),
        );
      }
      // A new request would begin a message that is in pieces again.
      const isBetweenMessages =
        read === request.responseText.length && events.at(-1)?.[FIELD.length] !== MORE_PIECES;
      if (read > LONGEST_TEXT && events.length > 0 && isBetweenMessages && this.readyState === OPEN)
        this.#renew();
    };
    request.onloadend = () => {
      if (request.status === 0) this.dispatchEvent(new Event('cut'));
      this.dispatchEvent(new Event('error'));
    };
    request.open('GET', this.#url());
    request.setRequestHeader('accept', 'text/event-stream');
    request.send();
    return request;
  }

  /** In one step, so that no navigation can begin between the two. */
  #renew(): void {
    this.close();
    this.#request = this.#start();
  }
}
