// Drives the core with random events and clock jumps, and checks the invariants in the header of step.ts.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_WAITS } from '../../app/options.js';
import { initial } from './state.js';
import { step } from './step.js';

fc.configureGlobal({ seed: 20_260_101, numRuns: 1000 });

const RULES = { ...DEFAULT_WAITS, grace: 200, asleepTimeout: 600_000, lostInLiveBrowser: 10_000 };

/** The core on a pretend clock, with the one timer that the monitor would set. */
class World {
  now = 1e12;
  effects = [];
  rules = RULES;
  holds = new Set();
  state = initial(RULES, this.now);

  send(event) {
    if (event.type === 'held') this.holds[event.isOpen ? 'add' : 'delete'](event.name);
    const { state, effects } = step(this.state, event, this.now, this.rules, [...this.holds]);
    this.state = state;
    this.effects.push(...effects.map((effect) => ({ ...effect, at: this.now })));
    return effects;
  }

  /** The pages named in `answering` answer every ping. */
  pass(ms, answering = []) {
    const end = this.now + ms;
    while (this.state.wakeAt <= end) {
      this.now = Math.max(this.now, this.state.wakeAt);
      const pinged = this.send({ type: 'tick' }).some(({ type }) => type === 'ping');
      if (pinged) for (const key of answering) this.send({ type: 'pong', key });
    }
    this.now = end;
  }

  /** The wall clock moves, and nothing runs. Timers that count sleep fire at once; the others run on. */
  sleep(ms, counted) {
    this.now += ms + (counted ? 0 : Math.max(0, this.state.wakeAt - this.now));
    this.send({ type: 'tick' });
  }

  play(action, answering = []) {
    if (action.type === 'pass') this.pass(action.ms, answering);
    else if (action.type === 'sleep') {
      if (!this.state.ended) this.sleep(action.ms, action.counted);
      for (const key of answering) this.send({ type: 'pong', key });
    } else this.send(action);
  }

  get ends() {
    return this.effects.filter(({ type }) => type === 'end');
  }
}

const visitOf = (tab, order) => ({ key: `${tab}${order}`, tab, order });
const opening = (visit, id, visible = true, channel = 'websocket') => ({
  type: 'open',
  visit,
  visible,
  link: { id, channel },
});

const visit = fc
  .tuple(fc.constantFrom('a', 'b'), fc.integer({ min: 1, max: 3 }))
  .map((pair) => visitOf(...pair));
const key = visit.map((one) => one.key);
const id = fc.nat(3);
const event = (type, fields = {}) => fc.record({ type: fc.constant(type), ...fields });
const span = fc.oneof(fc.nat(400), fc.nat(15_000), fc.nat(700_000));

const evidence = fc.oneof(
  fc
    .tuple(visit, id, fc.boolean())
    .map(([one, link, visible]) => opening(one, link, visible, link % 2 ? 'sse' : 'websocket')),
  event('drop', { key, link: id, clean: fc.boolean() }),
  event('goodbye', {
    visit,
    navigating: fc.boolean(),
    part: fc.constantFrom(undefined, 'first', 'last'),
    asleep: fc.boolean(),
    doubtful: fc.boolean(),
  }),
  event('browser-found', { key, browser: fc.constantFrom('x', 'y') }),
  event('browser-exited', { browser: fc.constantFrom('x', 'y') }),
  event('pong', { key }),
  event('leaving', { key }),
  event('out-of-sight', { id, key: fc.constant('unseen') }),
  event('visibility', { key, visible: fc.boolean() }),
  event('stays', { key }),
  event('rename', { key, tab: fc.constantFrom('c', 'd') }),
  event('arriving', { id, stage: fc.constantFrom('launched', 'requested', 'sent') }),
  event('answered', { id, mayFail: fc.boolean() }),
  event('not-arriving', { id }),
  event('held', { name: fc.constantFrom('import', 'backup'), isOpen: fc.boolean() }),
);
const history = fc.array(
  fc.oneof(
    { weight: 6, arbitrary: evidence },
    { weight: 2, arbitrary: event('pass', { ms: span }) },
    {
      weight: 1,
      arbitrary: event('sleep', {
        ms: fc.oneof(
          span,
          fc.nat(1e8),
          span.map((ms) => -ms),
        ),
        counted: fc.boolean(),
      }),
    },
  ),
  { maxLength: 40, size: 'max' },
);

function started(...events) {
  const world = new World();
  for (const one of [{ type: 'start' }, ...events]) world.send(one);
  return world;
}

const MINE = visitOf('mine', 1);

test('there is no end while a tab answers, whatever other tabs and the clock do', () => {
  fc.assert(
    fc.property(history, (actions) => {
      const world = started(opening(MINE, 99));
      for (const action of actions) world.play(action, [MINE.key]);
      expect(world.ends).toEqual([]);
      expect(world.state.entries.find((entry) => entry.key === MINE.key).state).toBe('connected');
    }),
  );
});

test('there is no end while a hold is open', () => {
  fc.assert(
    fc.property(history, (actions) => {
      const world = started({ type: 'held', name: 'export', isOpen: true });
      for (const action of actions) world.play(action);
      world.pass(2 * RULES.asleepTimeout);
      expect(world.ends).toEqual([]);
    }),
  );
});

test('left alone, every state ends within its longest wait, and once', () => {
  const BOUND = { closed: 10_200, lost: 10_000, connected: 40_000, away: 300_000, asleep: 600_000 };
  fc.assert(
    fc.property(history, history, (actions, afterwards) => {
      const world = started();
      for (const action of actions) world.play(action);
      for (const name of world.holds) world.send({ type: 'held', name, isOpen: false });
      const { entries, arrivals, firstTab } = world.state;
      const pending = arrivals.length > 0 || firstTab ? 300_000 : 0;
      world.pass(Math.max(pending, ...entries.map(({ state }) => BOUND[state])));
      expect(world.ends).toHaveLength(1);

      const count = world.effects.length;
      for (const action of afterwards) world.play(action);
      expect(world.effects).toHaveLength(count);
    }),
  );
});

test('a repeated event changes nothing', () => {
  fc.assert(
    fc.property(history, evidence, (actions, last) => {
      const world = started();
      for (const action of [...actions, last]) world.play(action);
      const before = world.state;
      world.send(last);
      expect(world.state).toEqual(before);
    }),
  );
});

test('in any order, the events of a reload leave one tab, whose close ends the app after grace', () => {
  const [old, next] = [visitOf('a', 1), visitOf('a', 2)];
  const goodbye = { type: 'goodbye', visit: old, navigating: true };
  const reload = [
    goodbye,
    goodbye,
    { type: 'drop', key: old.key, link: 0, clean: true },
    { type: 'drop', key: old.key, link: 1, clean: false },
    { type: 'visibility', key: old.key, visible: false },
    opening(old, 1, true, 'sse'),
    opening(next, 2),
  ];
  fc.assert(
    fc.property(fc.shuffledSubarray(reload, { minLength: reload.length }), fc.nat(250), (events, pause) => {
      const world = started(opening(old, 0));
      for (const one of events) {
        world.send(one);
        world.pass(pause, [old.key, next.key]);
      }
      world.send({ type: 'goodbye', visit: next, navigating: false });
      const closedAt = world.now;
      world.pass(1000);
      expect(world.ends).toEqual([{ type: 'end', reason: 'tab-closed', at: closedAt + 200 }]);
    }),
  );
});

const drop = (clean) => ({ type: 'drop', key: MINE.key, link: 0, clean });
const hide = { type: 'visibility', key: MINE.key, visible: false };

const [first, last] = ['first', 'last'].map((part) => ({
  type: 'goodbye',
  visit: MINE,
  navigating: false,
  part,
}));
const away = { type: 'goodbye', visit: MINE, navigating: true };
const found = { type: 'browser-found', key: MINE.key, browser: 'x' };
const exited = { type: 'browser-exited', browser: 'x' };
/** A stream that was asked for while the page was still loading, and in view. */
const lateStream = [
  { ...opening(MINE, 1, true, 'sse'), loading: true },
  { ...drop(true), link: 1 },
];

const asked = { type: 'leaving', key: MINE.key };
const redirected = [
  { type: 'arriving', id: 1, stage: 'requested' },
  { type: 'out-of-sight', id: 1, key: 'unseen' },
];
const closes = [first, last, drop(true)];
const mayClose = [{ ...first, doubtful: true }, last, drop(true)];
/** A request for a page, and each answer on its way, by whether the browser may show an error for it. */
const answered = (...answers) => [
  { type: 'arriving', id: 1, stage: 'requested' },
  ...answers.map((mayFail) => ({ type: 'answered', id: 1, mayFail })),
  { type: 'not-arriving', id: 1 },
];

const ENDINGS = [
  ['asleep-timeout', 600_000, [{ ...first, asleep: true }, last, drop(true)]],
  ['away-timeout', 300_000, [{ ...first, navigating: true }, drop(true), last]],
  ['asleep-timeout', 600_000, [found, hide, drop(true), { ...exited, successor: 'y' }, exited]],
  [
    'connection-lost',
    40,
    [found, hide, drop(true), { ...exited, successor: 'y' }, { ...exited, browser: 'y' }],
  ],
  ['away-timeout', 300_000, [...redirected, ...closes]],
  ['tab-closed', 200, [found, ...redirected, ...closes, exited]],
  ['tab-closed', 200, [...redirected, { type: 'came-back', certain: true }, ...closes]],
  ['tab-closed', 200, [asked, ...redirected, ...closes]],
  ['tab-closed', 200, [...redirected, asked, ...closes]],
  ['tab-closed', 200, [asked, ...lateStream, ...redirected, ...closes]],
  ['tab-closed', 200, [asked, drop(true), opening(MINE, 0), ...redirected, ...closes]],
  ['away-timeout', 300_000, [asked, ...answered(true), ...mayClose]],
  ['away-timeout', 300_000, [...answered(true), asked, ...mayClose]],
  ['tab-closed', 200, [asked, ...answered(true, false), ...mayClose]],
  ['tab-closed', 200, [...answered(true), ...mayClose]],
  ['tab-closed', 200, [asked, ...answered(true), ...closes]],
  ['tab-closed', 200, [first, last, drop(true)]],
  ['tab-closed', 200, [first, drop(true), last]],
  ['tab-closed', 200, [drop(true), last, first]],
  ['tab-closed', 1200, [first, drop(true)]],
  ['tab-closed', 1200, [first, last]],
  ['tab-closed', 10_200, [first]],
  ['tab-closed', 200, [found, first, last, drop(true), exited]],
  ['connection-lost', 10_000, [found, drop(false)]],
  ['connection-lost', 10_000, [drop(false), found]],
  ['connection-lost', 40, [found, drop(false), exited]],
  ['connection-lost', 40, [found, away, exited]],
  ['connection-lost', 40, [found, hide, drop(true), exited]],
  ['away-timeout', 300_000, [found, away, { ...exited, browser: 'another' }]],
  ['away-timeout', 300_000, [{ ...hide, visible: true, loading: true }, drop(true)]],
  ['tab-closed', 200, [{ type: 'goodbye', visit: MINE, navigating: false }]],
  ['connection-lost', 2000, [drop(true)]],
  ['connection-lost', 2000, [hide, drop(false)]],
  ['away-timeout', 300_000, [drop(true), { type: 'goodbye', visit: MINE, navigating: true }]],
  ['asleep-timeout', 600_000, [hide, drop(true)]],
  ['asleep-timeout', 600_000, [hide, ...lateStream, drop(true)]],
  [
    'asleep-timeout',
    600_000,
    [{ ...hide, seq: 2 }, ...lateStream, { ...hide, visible: true, seq: 1 }, drop(true)],
  ],
  ['connection-lost', 2000, [{ ...hide, seq: 1 }, { ...hide, visible: true, seq: 2 }, drop(true)]],
  ['connection-lost', 2000, [...lateStream, drop(true)]],
  // The first ping goes out a round after the start.
  ['heartbeat-missed', 40_000, []],
];

// `offset` is the page's own time for it, from the request. A minute's offset is a clock that is not ours.
test.each([
  { heard: 20, offset: 15, reason: 'away-timeout' },
  { heard: 20, offset: -3, reason: 'tab-closed' },
  { heard: 20, offset: -60_000, reason: 'tab-closed' },
  { heard: 20, offset: 60_000, reason: 'tab-closed' },
  { heard: 400, late: true, offset: -90, reason: 'tab-closed' },
  { heard: 400, late: true, offset: -3000, reason: 'away-timeout' },
  { heard: 400, late: true, offset: 300, reason: 'away-timeout' },
  { heard: 400, late: true, offset: 60_000, reason: 'away-timeout' },
])(
  'a beforeunload at $offset ms, heard $heard ms after a request, gives $reason',
  ({ heard, late, offset, reason }) => {
    const world = started(opening(MINE, 0), ...redirected);
    const at = world.now + offset;
    world.pass(heard);
    for (const event of [{ ...asked, at, late }, ...closes]) world.send(event);
    world.pass(1e6);
    expect(world.ends).toMatchObject([{ reason }]);
  },
);

test.each([
  ['that one', 'before', 0, 'away-timeout'],
  ['that one', 'after', 0, 'away-timeout'],
  ['a later one', 'before', 500, 'tab-closed'],
  ['a later one', 'after', 500, 'tab-closed'],
])(
  'a close by %s, with a beforeunload heard %s a request, leads to the right wait',
  (_, heard, gap, reason) => {
    const world = started(opening(MINE, 0));
    const at = world.now;
    const events = heard === 'before' ? [{ ...asked, at }, ...redirected] : [...redirected, { ...asked, at }];
    for (const event of events) world.send(event);
    world.pass(gap);
    for (const event of closes) world.send({ ...event, at: at + gap });
    world.pass(1e6);
    expect(world.ends).toMatchObject([{ reason }]);
  },
);

test.each(ENDINGS)('%s comes after %i ms, announced once', (reason, ms, events) => {
  const world = started(opening(MINE, 0), ...events);
  const at = world.now + ms;
  world.pass(1e6);
  expect(world.ends).toEqual([{ type: 'end', reason, at }]);
  expect(world.effects.filter(({ type }) => type === 'waiting')).toHaveLength(ms > 300 ? 1 : 0);
});

test.each([
  ['sleep that the timers count', 8 * 3_600_000, true],
  ['sleep that the timers do not count', 8 * 3_600_000, false],
  ['an event loop blocked for a minute', 60_000, true],
  ['a clock that is set back', -3_600_000, true],
])('after %s, every wait starts again', (_name, gap, counted) => {
  for (const [reason, ms, events] of ENDINGS) {
    const world = started(opening(MINE, 0), ...events);
    world.pass(ms - 1);
    expect(world.ends, reason).toEqual([]);
    world.sleep(gap, counted);
    world.pass(Math.min(ms, 20_000) - 1);
    expect(world.ends, reason).toEqual([]);
    world.pass(ms);
    expect(world.ends).toMatchObject([{ reason }]);
  }
});

test.each([
  [0, 40],
  [500, 500],
])('a grace of %i runs for %i ms from when the page is gone', (grace, ms) => {
  const world = Object.assign(started(opening(MINE, 0)), { rules: { ...RULES, grace } });
  world.send(first);
  world.pass(3000);
  for (const one of [last, drop(true)]) world.send(one);
  const at = world.now + ms;
  world.pass(1e6);
  expect(world.ends).toEqual([{ type: 'end', reason: 'tab-closed', at }]);
});

test('a reconnectTimeout that was set stands, whatever the browser does', () => {
  for (const events of [[found], [found, exited]]) {
    const world = Object.assign(started(opening(MINE, 0)), {
      rules: { ...RULES, lostInLiveBrowser: undefined },
    });
    for (const one of [drop(false), ...events]) world.send(one);
    const at = world.now + 2000;
    world.pass(1e6);
    expect(world.ends).toEqual([{ type: 'end', reason: 'connection-lost', at }]);
  }
});
