// Takes what pages send, by whichever channel, and hands each thing to the part that it is for.

import type { Message } from '../../base/app.js';
import { type Call, type ClientMessage, type Hello, NO_API } from '../../base/protocol.js';
import { uptime } from '../../base/time.js';
import type { WorkSource } from '../../shutdown/work.js';
import type { PresenceEvent } from '../core/state.js';
import type { CallHandler } from './call-handler.js';
import { Inbox, MESSAGES_PER_SECOND } from './inbox.js';
import { LastWords } from './last-words.js';
import type { Links } from './links.js';
import type { Manifests } from './manifests.js';
import { parseMessage, visitOf } from './parse.js';
import { frame } from './replay.js';
import type { Outcome } from './transport.js';

const TOO_FAST = `More than ${MESSAGES_PER_SECOND} messages a second: some were dropped.`;

export interface IntakeHost {
  dispatch(event: PresenceEvent): void;
  deliver(message: Message): void;
  /** Whether this visit's browser may have to unload tabs. */
  mayLackMemory(key: string): boolean;
}

interface Neighbours {
  readonly links: Links;
  readonly manifests: Manifests;
  readonly calls: CallHandler | undefined;
}

export class Intake implements WorkSource {
  readonly inbox: Inbox = new Inbox();
  readonly #lastWords = new LastWords();
  readonly #host: IntakeHost;
  readonly #hub: Neighbours;
  #stage: 'open' | 'ending' | 'shut' = 'open';

  constructor(host: IntakeHost, hub: Neighbours) {
    this.#host = host;
    this.#hub = hub;
  }

  receive(hello: Hello, text: string): Outcome {
    const message = parseMessage(text);
    if (message?.type === 'synced') return 'synced';
    if (!message || this.#stage === 'shut') return undefined;
    if (message.type === 'message' || message.type === 'call') return this.#accept(hello, message);
    this.#hear(hello, message);
    return undefined;
  }

  beginEnd(): void {
    this.#stage = 'ending';
    if (this.#hub.links.size > 0) this.noteActivity();
  }

  /** Once the app is ending, each sign of life starts the wait for the pages' last words again. */
  noteActivity(): void {
    if (this.#stage === 'ending') this.#lastWords.restart(this.#hub.links.size > 0);
  }

  shut(): void {
    this.#stage = 'shut';
  }

  pending(): string[] {
    return this.expectsMore() ? ['a page’s last messages'] : [];
  }

  expectsMore(): boolean {
    const hasChannel = (page: string): boolean =>
      this.#hub.links.all().some(({ hello }) => hello.page === page);
    return this.inbox.isAwaiting(hasChannel) || this.#lastWords.mayFollow;
  }

  lost(): string[] {
    return this.inbox.lost();
  }

  /** What the app itself has sent goes on once, and gets a receipt. */
  #accept(hello: Hello, message: Extract<ClientMessage, { type: 'message' | 'call' }>): Outcome {
    const { type, n, name } = message;
    const isLimited = type === 'message' || !this.#hub.calls;
    const verdict = this.inbox.judge(hello.page, n, uptime(), isLimited);
    if (verdict === 'new' && type === 'call') this.#call(hello, message);
    if (verdict === 'new' && type === 'message')
      this.#host.deliver({ name, data: message.data, tab: hello.tab });
    this.noteActivity();
    const refusal = verdict === 'too-fast' ? { refused: TOO_FAST } : {};
    return { receipt: { type: 'receipt', n, ...refusal }, isUrgent: type === 'message' };
  }

  /** A client that is bundled with the page can call, whatever the app is. */
  #call(hello: Hello, call: Call): void {
    const { calls, links } = this.#hub;
    const visit = visitOf(hello);
    calls?.call(visit, call);
    for (const { transport } of calls ? [] : links.of(visit.key))
      transport.send(frame({ type: 'failure', id: call.n, seq: call.n, error: NO_API }));
  }

  #hear(hello: Hello, message: Exclude<ClientMessage, { type: 'message' | 'call' | 'synced' }>): void {
    const { calls, links, manifests } = this.#hub;
    const { key } = visitOf(hello);
    if (message.type === 'manifest') manifests.add(message.url);
    else if (message.type === 'expect') this.inbox.expect(hello.page, message.n, uptime());
    else if (message.type === 'progress') calls?.progress(key, message);
    else if (message.type === 'goodbye') this.#goodbye(hello, message);
    else {
      if (message.type === 'rename') for (const link of links.of(key)) link.hello.tab = message.tab;
      this.#host.dispatch({ ...message, key });
    }
  }

  #goodbye(hello: Hello, goodbye: Extract<ClientMessage, { type: 'goodbye' }>): void {
    const visit = visitOf(hello);
    if (goodbye.part) {
      this.#lastWords.goodbye(visit.key, goodbye.part);
      for (const { transport } of this.#hub.links.of(visit.key)) transport.holdWrites?.();
    }
    const asleep =
      goodbye.asleep === 'yes' || (goodbye.asleep !== undefined && this.#host.mayLackMemory(visit.key));
    this.#host.dispatch({ ...goodbye, visit, asleep });
    this.#hub.calls?.left(visit.key);
  }
}
