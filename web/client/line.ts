// The page's line to its server: who the page says it is, its channels, and the two ways to write.
import {
  type Boot,
  type ClientMessage,
  type Hello,
  PREFIX,
  type Receipt,
} from '../../server/base/protocol.js';
import { type ChannelHost, Channels } from './channels.js';
import { write } from './delivery/last-words.js';
import { randomId } from './identity.js';

/** Until the server has said how long to look for it. */
const DEFAULT_RETRY_TIME = 5000;

export class Line {
  readonly hello: Hello = {
    run: '',
    tab: 'frame',
    order: 0,
    page: randomId(),
    seq: 0,
    visible: true,
  };
  readonly channels: Channels;
  boot: Boot | undefined;
  /** The page has had its `pagehide`. */
  leaving = false;
  /** The app has ended, or does not take this page. */
  stopped = false;
  readonly #onPosted: () => void;
  #postsFail = false;

  constructor(host: Omit<ChannelHost, 'url' | 'retryTime' | 'pieceArrived'>, onPosted: () => void) {
    this.#onPosted = onPosted;
    this.channels = new Channels({
      ...host,
      url: (route) => this.url(route),
      retryTime: () => (this.stopped ? 0 : (this.boot?.patience ?? DEFAULT_RETRY_TIME)),
      pieceArrived: () => void this.tell({ type: 'pong' }),
    });
  }

  /** The server was tried, and did not answer. A page that is still connecting, or that polls, is not down. */
  get isDown(): boolean {
    const { channels } = this;
    return channels.up.size > 0 ? !channels.socket && this.#postsFail : channels.isUnanswered;
  }

  adopt(boot: Boot): void {
    this.boot = boot;
    this.hello.run = boot.run;
    this.hello.seq = boot.seq;
  }

  url(route: string): string {
    this.hello.visible = !document.hidden;
    return `${location.origin}${PREFIX}${route}?${new URLSearchParams(this.hello as never)}`;
  }

  /** Writes to the WebSocket, while one is open. */
  writer(): ((text: string, bytes?: Uint8Array<ArrayBuffer>) => void) | undefined {
    const { socket } = this.channels;
    return socket && ((text, bytes) => write(socket, text, bytes, this.leaving));
  }

  /** Sends a message of the protocol's own, once. Resolves with whether it is on its way. */
  async tell(message: ClientMessage): Promise<boolean> {
    const [text, writer] = [JSON.stringify(message), this.writer()];
    writer?.(text);
    return Boolean(writer ?? (await this.post(text)));
  }

  /** A request does not queue behind what the socket has still to carry. Resolves with nothing if it fails. */
  async post(body: string): Promise<Receipt | undefined> {
    const receipt = await fetch(this.url('messages'), { method: 'POST', body })
      .then((response) => response.json())
      .catch(() => undefined);
    this.#postsFail = !receipt;
    this.#onPosted();
    return receipt;
  }
}
