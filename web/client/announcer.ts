// Runs the page's life cycle, and does what it says: connects, reports, and says goodbye.
import { type ClientMessage, CONFIRM_PARAM, type GoodbyePart } from '../../server/shared/protocol.js';
import { sizeOf } from '../../server/shared/values.js';
import { ENGINE } from './engine.js';
import type { Inbox } from './inbox.js';
import { beacon, keepLeftovers, linger, sendLeftovers } from './last-words.js';
import { type Action, type Departure, type Life, type LifeEvent, newLife, step } from './lifecycle.js';
import type { Line } from './line.js';
import type { Outbox } from './outbox.js';
import { hiddenSince, nextIdentity, randomId, remember } from './tab.js';

/** How much of the browser's allowance for beacons may go on repeating what the socket has taken. */
const REPEAT_BYTES = 2048;

const GOODBYES = {
  closed: { navigating: false },
  navigating: { navigating: true },
  unloaded: { navigating: false, asleep: 'yes' },
  'closed-unless-memory-is-low': { navigating: false, asleep: 'if-memory-is-low' },
} as const satisfies Record<Departure, object>;

export class Announcer {
  readonly #line: Line;
  readonly #outbox: Outbox;
  readonly #inbox: Inbox;
  #life: Life = newLife(document.readyState !== 'complete', hiddenSince());
  #beaconDue = false;
  #repeated = 0;
  #reports = 0;
  /** Whether a request has been under way, unbroken, since the page began. */
  wasNeverCut = (): boolean => false;

  constructor(line: Line, outbox: Outbox, inbox: Inbox) {
    this.#outbox = outbox;
    this.#inbox = inbox;
    this.#line = line;
    line.hello.loading = this.#life.loading;
  }

  get isLoading(): boolean {
    return this.#life.loading;
  }

  reportVisibility(): void {
    if (this.#line.up.size > 0) this.#report(this.#line.hello.loading);
  }

  /** For a page that may go with no `pagehide`, and is then away and not lost. The next report takes this back. */
  reportSuccessor(): void {
    if (this.#line.socket) this.#report(true);
  }

  /** For a `beforeunload` that came while no socket was open, as it does for a download that starts with the page. */
  reportAttempt(): void {
    const { attempt } = this.#life;
    if (attempt) void this.#line.tell({ type: 'leaving', at: attempt.at, late: true });
  }

  /** For a tab that was duplicated, and so shares its id. */
  rename(): void {
    const { hello } = this.#line;
    hello.tab = randomId();
    remember(hello, this.#life.hiddenSince);
    void this.#line.tell({ type: 'rename', tab: hello.tab });
  }

  /** Sends what a leaving page has added to its outbox. */
  handOver(): void {
    this.#writeMessages();
    if (this.#beaconDue) return;
    // One beacon for all that a listener sends.
    this.#beaconDue = true;
    queueMicrotask(() => {
      this.#beaconDue = false;
      if (this.#life.phase === 'left') this.#sendRest();
      else if (ENGINE.dropsSocketOnQuit) this.#repeatIfSmall();
    });
  }

  #report(loading: boolean | undefined): void {
    void this.#line.tell({ type: 'visibility', visible: !document.hidden, loading, seq: ++this.#reports });
  }

  dispatch(event: LifeEvent): void {
    const [life, action] = step(this.#life, event, Date.now(), ENGINE);
    // Only a goodbye that was said counts, so that one which the browser cut short is tried again.
    if (action && !this.#line.stopped) this.#perform(action, life);
    this.#life = life;
    this.#line.mayBeLeaving = life.attempt !== undefined || this.#line.leaving;
  }

  #perform(action: Action, life: Life): void {
    this.#line.hello.loading = life.loading;
    if (action === 'connect') this.#connect(life);
    else if (action === 'report') this.reportVisibility();
    else if (action === 'first-goodbye') this.#sayFirstGoodbye(life);
    else this.#sayLastGoodbye(life);
  }

  #connect(life: Life): void {
    const line = this.#line;
    const { hello } = line;
    line.leaving = false;
    this.#repeated = 0;
    line.close();
    sendLeftovers(hello.page);
    Object.assign(hello, nextIdentity(hello));
    remember(hello, life.hiddenSince);
    line.open();
    // A client that starts after its page has loaded may have missed the start of a navigation.
    const isInTime = life.loading || this.#life.phase !== 'new';
    if (ENGINE.closesUnasked && isInTime) this.wasNeverCut = line.watchStream();
  }

  /** Tells the server that the page may go, and resolves with whether a request got through. */
  async probe(): Promise<boolean> {
    const line = this.#line;
    if (line.stopped) return true;
    const leaving: ClientMessage = { type: 'leaving', at: Date.now() };
    if (!line.write(leaving) && line.up.size > 0) beacon(line.url('messages'), [], [leaving]);
    if (line.sources.size === 0) line.open();
    return fetch(line.url('status')).then(
      () => true,
      () => false,
    );
  }

  #sayFirstGoodbye(life: Life): void {
    const line = this.#line;
    const goodbye = goodbyeOf(life, 'first');
    line.leaving = true;
    // Again, in case the app has cleared its storage.
    remember(line.hello, life.hiddenSince);
    const isWritten = line.write(goodbye);
    // Both ways, since each engine drops one of them at times. But not where ours could cost the app its own beacon: a
    // Firefox that quits sends beacons just before it shuts its network down, and only one finds an idle connection.
    if (!(isWritten && ENGINE.dropsBeaconsOnQuit && life.departure === 'closed'))
      beacon(line.url('messages'), [], [this.#inbox.progress, this.#outbox.tally, goodbye]);
    this.#writeMessages();
  }

  /** This takes the same way as the app's own last requests, and sets out behind them. */
  #sayLastGoodbye(life: Life): void {
    const lingers = life.departure !== 'navigating';
    this.#sendRest(goodbyeOf(life, 'last'), lingers && ENGINE.seesNewCookies ? `&${CONFIRM_PARAM}` : '');
    // A page in the back/forward cache would go on answering pings. Any other leaves its channels to the
    // browser: their end shows the server that the page is gone.
    if (lingers) linger(this.#line.hello.page);
    else this.#line.close();
  }

  #writeMessages(): void {
    const { tally } = this.#outbox;
    if (!tally || !this.#line.socket) return;
    // After the last goodbye a beacon follows, which has the tally and the messages in one piece.
    if (this.#life.phase !== 'left') this.#line.write(tally);
    this.#outbox.flush();
  }

  #repeatIfSmall(): void {
    const lines = [...this.#outbox.unconfirmed()];
    this.#repeated += sizeOf(lines.join('\n'));
    beacon(this.#line.url('messages'), this.#repeated <= REPEAT_BYTES ? lines : [], [this.#outbox.tally]);
  }

  /**
   * Browsers let 64 KB outlive a page. The app's own requests come first, and what the socket took is not repeated.
   * But after the last goodbye the socket may be dead, and a little, such as a timer's call, goes both ways.
   */
  #sendRest(goodbye?: ClientMessage, query = ''): void {
    const line = this.#line;
    const [url, lines] = [line.url('messages'), [...this.#outbox.unconfirmed()]];
    const isLeftToSocket = line.socket && (goodbye || sizeOf(lines.join('\n')) > REPEAT_BYTES);
    beacon(url + query, isLeftToSocket ? [] : lines, [this.#outbox.tally, goodbye]);
    keepLeftovers({ page: line.hello.page, url, lines });
  }
}

function goodbyeOf({ departure = 'closed', attempt }: Life, part: GoodbyePart): ClientMessage {
  // Only a page that has closed itself still has its attempt.
  const doubtful = ENGINE.failsAsItCloses && !attempt;
  return { type: 'goodbye', ...GOODBYES[departure], at: attempt?.at, part, doubtful };
}
