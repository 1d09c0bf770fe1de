// Takes what pages send, by whichever channel, and hands each thing to the part that it is for.
import type { ClientMessage, Hello, Numbered } from '../../base/protocol.js';
import type { Delivery } from '../../delivery/delivery.js';
import type { PresenceEvent } from '../core/state.js';
import type { Links } from './links.js';
import type { Manifests } from './manifests.js';
import { parseMessage, visitOf } from './parse.js';
import type { Outcome } from './transport.js';

export interface IntakeHost {
  delivery: Delivery;
  dispatch(event: PresenceEvent): void;
  /** Whether this visit's browser may have to unload tabs. */
  mayLackMemory(key: string): boolean;
}

export class Intake {
  /** Once the work in flight is over, nothing more is taken. */
  isShut = false;
  readonly #host: IntakeHost;
  readonly #links: Links;
  readonly #manifests: Manifests;

  constructor(host: IntakeHost, links: Links, manifests: Manifests) {
    this.#host = host;
    this.#links = links;
    this.#manifests = manifests;
  }

  receive(hello: Hello, text: string, bytes?: Uint8Array): Outcome {
    const message = parseMessage(text, bytes);
    if (message?.type === 'synced') return 'synced';
    if (!message || this.isShut) return undefined;
    if (message.type !== 'expect' && 'n' in message)
      return { receipt: this.#host.delivery.accept(hello, message), isUrgent: message.type !== 'call' };
    this.#hear(hello, message);
    return undefined;
  }

  #hear(hello: Hello, message: Exclude<ClientMessage, Numbered | { type: 'synced' }>): void {
    const { key } = visitOf(hello);
    if (message.type === 'manifest') this.#manifests.add(message.url);
    else if (message.type === 'expect' || message.type === 'progress')
      this.#host.delivery.tell(hello.page, message);
    else if (message.type === 'goodbye') this.#goodbye(hello, message);
    else {
      if (message.type === 'rename') for (const link of this.#links.of(key)) link.hello.tab = message.tab;
      this.#host.dispatch({ ...message, key });
    }
  }

  #goodbye(hello: Hello, goodbye: Extract<ClientMessage, { type: 'goodbye' }>): void {
    const visit = visitOf(hello);
    const { part } = goodbye;
    if (part) for (const { transport } of this.#links.of(visit.key)) transport.holdWrites?.();
    this.#host.delivery.tell(hello.page, { type: 'goodbye', order: hello.order, part });
    const asleep =
      goodbye.asleep === 'yes' || (goodbye.asleep !== undefined && this.#host.mayLackMemory(visit.key));
    this.#host.dispatch({ ...goodbye, visit, asleep });
  }
}
