// The page's line to its server: who the page says it is, its channels, and the messages that wait to go out.
import {
  type Boot,
  type Channel,
  type Hello,
  PREFIX,
  type ServerMessage,
} from '../../server/base/protocol.js';
import { Channels, type Loss } from './channels.js';
import { randomId } from './identity.js';
import { writePaced } from './last-words.js';
import { Outbox } from './outbox.js';
import { piecesOf } from './pieces.js';

/** Until the server has said how long to look for it. */
const DEFAULT_RETRY_TIME = 5000;

export interface LineHost {
  receive(message: ServerMessage, channel?: Channel): void;
  changed(): void;
  cut(): void;
  lost(why: Loss): void;
}

export class Line {
  readonly hello: Hello = { run: '', tab: 'frame', order: 0, page: randomId(), seq: 0, visible: true };
  readonly channels: Channels;
  readonly outbox: Outbox;
  boot: Boot | undefined;
  /** The page has had its `pagehide`. */
  leaving = false;
  /** The app has ended, or does not take this page. */
  stopped = false;

  constructor({ receive, changed, cut, lost }: LineHost) {
    const url = (route: string): string => this.url(route);
    const retryTime = (): number => (this.stopped ? 0 : (this.boot?.patience ?? DEFAULT_RETRY_TIME));
    this.channels = new Channels({ url, retryTime, receive, changed, cut, lost });
    this.outbox = new Outbox({ url, writer: () => this.writer(), receive });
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
  writer(): ((text: string) => void) | undefined {
    const { socket } = this.channels;
    if (!socket) return undefined;
    return (text) => {
      if (this.leaving) writePaced(socket, text);
      else for (const piece of piecesOf(text)) socket.send(piece);
    };
  }

  /** Resolves once the server has confirmed every message, or the page has given up on them. */
  drain(): Promise<void> {
    const { outbox } = this;
    if (outbox.tally) outbox.post(outbox.tally);
    outbox.flush();
    return outbox.emptied();
  }
}
