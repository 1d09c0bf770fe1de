// Random work that succeeds, throws or dawdles, and events, against cuts, reloads, Back, closes and the app's end.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { STOP_READING } from '../../shared/protocol.js';
import { decide } from './decide.js';
import { EventLog, hasRoom, isCalledOff, newTraffic, packetAfter, workOf } from './traffic.js';

/** Only its length is looked at. Five are more than a page may be behind, and two are more than the log keeps. */
const LARGE = { text: { length: 15 * 1024 * 1024 } };

/** One page, its line, and the app's code. Each method is something that can happen next, and `pick` chooses to whom. */
class World {
  page = newTraffic({ tab: 'mine', seq: 0 });
  log = new EventLog();
  isStopping = false;
  // The page.
  order = 1;
  isShown = true;
  isGoing = false;
  isUp = true;
  sent = [];
  seq = 0;
  event = 0;
  /** The values of events, replies and items, as the page has had them, and the number of events that it has missed. */
  got = [];
  events = 0;
  missed = 0;
  lastWords = new Map();
  taken = new Map();
  unheard = new Set();
  heard = new Set();
  /** What is on its way to the server, and what the server has had once and may get again. */
  wire = [];
  history = [];
  // The app.
  made = [];
  eventsForPage = 0;
  started = [];
  running = new Map();
  aborted = new Set();
  failures = [];
  reports = [];

  constructor() {
    this.tell({ type: 'opened', hello: this.hello });
  }

  get hello() {
    return { run: 'run', tab: 'mine', order: this.order, event: this.event };
  }

  make(like = { text: '[1]' }) {
    const value = { ...like, at: this.made.length };
    this.made.push(value);
    return value;
  }

  broadcast(pick) {
    const tab = [undefined, 'mine', 'other'][pick % 3];
    const event = this.log.append('news', this.make(pick % 5 < 3 ? LARGE : undefined), tab);
    if (tab === 'other') return;
    this.eventsForPage++;
    this.tell(event);
  }

  tell(input) {
    const effects = decide(this.page, input, this);
    for (const effect of effects) {
      if (effect.type === 'report') this.reports.push(effect);
      if (effect.type === 'abort') for (const n of this.started) this.aborted.add(n);
      if (effect.type === 'close') this.aborted.add(effect.n);
      if (effect.type !== 'start') continue;
      this.started.push(input.n);
      this.running.set(input.n, this.sent[input.n - 1]);
      if (isCalledOff(this.page, input.n, this.isStopping)) this.aborted.add(input.n);
    }
    return effects;
  }

  write(input) {
    if (this.isUp) this.wire.push(input);
  }

  arrival(n) {
    return { type: 'arrived', n, hello: this.hello, hasReply: this.sent[n - 1] !== 'message', label: `${n}` };
  }

  report() {
    this.write({ type: 'progress', seq: this.seq, streams: [...this.taken], unheard: [...this.unheard] });
  }

  hand(pick) {
    if (this.isShown) this.write(this.arrival(this.sent.push(['message', 'call', 'stream'][pick % 3])));
  }

  carry() {
    for (const input of this.wire.splice(0)) this.history.push(input) && this.tell(input);
  }

  repeat(pick) {
    const input = among(this.history, pick);
    this.hasStraggler ||= !this.page.isHere;
    if (input) expect(this.tell(input).filter(({ type }) => type === 'start')).toEqual([]);
  }

  succeed(pick) {
    const [n, kind] = among([...this.running], pick) ?? [];
    const window = this.page.running.get(n)?.window;
    if (kind === 'stream' && !window) this.tell({ type: 'streams', n });
    else if (window && pick % 4 && !this.aborted.has(n)) {
      if (hasRoom(this.page, n)) this.tell({ type: 'yielded', n, value: this.make() });
    } else if (this.running.delete(n))
      this.tell({ type: 'returned', n, value: kind === 'call' ? this.make() : undefined });
  }

  fail(pick) {
    const [n, kind] = among([...this.running], pick) ?? [];
    if (!this.running.delete(n)) return;
    const isObedient = kind !== 'message' && this.aborted.has(n) && pick % 3 === 0;
    if (!isObedient) this.failures.push(n);
    this.tell({
      type: 'threw',
      n,
      label: `${n}`,
      cause: n,
      error: { name: isObedient ? 'AbortError' : 'Error' },
    });
    this.tell({ type: 'returned', n });
  }

  receive() {
    while (this.isUp && this.isShown && packetAfter(this.page, this.seq)) {
      const { type, id, seq, value, from } = packetAfter(this.page, this.seq);
      this.seq = seq;
      if (type === 'event' && id <= this.event) continue;
      if (value) this.got.push(value.at);
      if (type === 'event' || type === 'missed') this.event = Math.max(this.event, id);
      if (type === 'event') this.events++;
      else if (type === 'missed') this.missed += seq - from;
      else if (type === 'stream') this.taken.set(id, 0);
      else if (type === 'item')
        this.taken.set(id, this.taken.get(id) < 0 ? STOP_READING : this.taken.get(id) + 1);
      else {
        expect(this.lastWords.get(id)).toBeUndefined();
        this.lastWords.set(id, type);
        if (type === 'failure') this.unheard.add(id);
      }
      this.report();
    }
  }

  hear(pick) {
    const id = among([...this.unheard], pick);
    if (!id || !this.isShown || this.isGoing || this.taken.get(id) === STOP_READING) return;
    this.unheard.delete(id);
    this.heard.add(id);
    this.report();
  }

  leaveLoop(pick) {
    const id = among([...this.taken.keys()], pick);
    if (!id || !this.isShown || this.heard.has(id)) return;
    this.taken.set(id, STOP_READING);
    this.report();
  }

  beforeUnload() {
    this.isGoing = !this.isGoing;
  }

  cut() {
    [this.isUp, this.wire] = [false, []];
  }

  expire() {
    if (!this.isUp) this.tell({ type: 'lost', order: this.order });
  }

  reconnect() {
    if (this.isUp || !this.isShown) return;
    this.isUp = true;
    this.tell({ type: 'opened', hello: this.hello });
    for (let n = 1; n <= this.page.forgotten; n++)
      this.lastWords.set(n, this.lastWords.get(n) ?? 'forgotten');
    for (let n = 1; n <= this.sent.length; n++) this.write(this.arrival(n));
    this.report();
  }

  /** A close, a reload or a link, perhaps with a save from `pagehide`. The goodbye is a beacon, and may overtake. */
  leave(pick) {
    if (!this.isShown) return;
    if (pick % 2) this.hand(pick >> 1);
    this.tell({ type: 'expect', n: this.sent.length });
    const goodbye = { type: 'goodbye', order: this.order, part: 'first', now: 0 };
    this.history.push(goodbye);
    this.tell(goodbye);
    if (pick % 5) this.carry();
    this.cut();
    this.isShown = false;
  }

  back() {
    if (this.isShown) return;
    Object.assign(this, { order: this.order + 1, isShown: true, isGoing: false });
    this.reconnect();
  }

  stop() {
    if (this.isStopping) return;
    this.isStopping = true;
    this.tell({ type: 'stop' });
  }

  /** The dawdlers finish, and a page that is still there hears what it can. */
  end() {
    this.reconnect();
    this.carry();
    this.stop();
    while (this.running.size > 0) this.succeed(0);
    this.receive();
    this.carry();
    this.tell({ type: 'end' });
  }
}

const among = (items, pick) => items[pick % items.length];

const OFTEN = ['hand', 'carry', 'succeed', 'fail', 'receive', 'hear', 'broadcast'];
const RARELY = ['repeat', 'leaveLoop', 'beforeUnload', 'cut', 'expire', 'reconnect', 'leave', 'back', 'stop'];
const happening = fc.tuple(fc.constantFrom(...OFTEN, ...OFTEN, ...OFTEN, 'succeed', ...RARELY), fc.nat(1000));

test('whatever a page hands over ends in one known way', () => {
  const seen = { heard: 0, reported: 0, lost: 0, forgotten: 0, missed: 0, events: 0 };
  const property = fc.property(fc.array(happening, { maxLength: 150, size: 'max' }), (steps) => {
    const world = new World();
    for (const [name, pick] of steps) {
      world[name](pick);
      if (world.page.isHere && !world.isStopping) continue;
      for (const [n, { stage }] of world.page.running)
        expect([stage === 'streaming', world.aborted.has(n)]).toEqual([false, true]);
    }
    world.end();
    const { started, sent, reports, failures, heard, lastWords } = world;

    expect(started).toEqual(started.map((_, at) => at + 1));
    expect(world.got).toEqual([...new Set(world.got)].sort((one, other) => one - other));
    // A straggler that brings a lost page back says less than the page has, which may add to what counts as missed.
    const surplus = world.events + world.missed - world.eventsForPage;
    if (world.isShown) expect(world.hasStraggler ? Math.min(surplus, 0) : surplus).toBe(0);
    seen.missed += world.missed;
    seen.events += world.events;

    const lost = reports
      .filter(({ code }) => code === 'work-lost')
      .map(({ what }) => Number.parseInt(what, 10));
    expect(lost).toEqual(started.length < sent.length ? [sent.length - started.length] : []);

    const reported = reports.filter(({ code }) => code !== 'work-lost').map(({ cause }) => cause);
    expect(failures.filter((n) => !heard.has(n) && !reported.includes(n))).toEqual([]);
    expect(reported.toSorted()).toEqual(failures.filter((n) => reported.includes(n)).sort());

    if (world.isShown)
      expect(started.filter((n) => sent[n - 1] !== 'message' && !lastWords.has(n))).toEqual([]);
    expect([workOf(world.page), world.page.unheard.size, world.aborted.size]).toEqual([
      [],
      0,
      started.length,
    ]);

    seen.heard += failures.filter((n) => !reported.includes(n)).length;
    seen.reported += reported.length;
    seen.lost += lost.length;
    seen.forgotten += [...lastWords.values()].filter((word) => word === 'forgotten').length;
  });
  fc.assert(property, { seed: 20_261_224, numRuns: 3000 });
  // Each way of ending really came up.
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(50);
});

test('a failure that a staying page has confirmed is not reported, whatever follows', () => {
  const world = new World();
  for (const name of ['hand', 'carry', 'fail', 'receive', 'hear', 'carry']) world[name](1);
  world.leave(0);
  world.end();
  expect([world.failures, world.reports]).toEqual([[1], []]);
});

test('a page that was away is told only of the events that were for it', () => {
  const world = new World();
  world.leave(0);
  for (const pick of [2, 2, 2, 2, 4]) world.broadcast(pick);
  world.back();
  world.receive();
  expect([world.events, world.missed]).toEqual([1, 0]);
});

test('a page that is far behind loses its oldest events, and no reply', () => {
  const world = new World();
  for (const name of ['broadcast', 'hand', 'carry', 'succeed', ...Array(5).fill('broadcast')]) world[name](1);
  world.receive();
  expect([world.missed, world.got]).toEqual([2, [1, 3, 4, 5, 6]]);
});
