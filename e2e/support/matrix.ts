// Generated cases for the one rule: what a page has handed over is finished before the hooks run.
import fc from 'fast-check';
import { openWindow } from './desktop.js';
import { expect } from './fixtures.js';
import { inRepo, PLAIN } from './process.js';
import { startVite, viteConfig } from './vite.js';

export const ENGINES = ['chromium', 'firefox', 'webkit'];

/**
 * Each gets a `body`. `parts` is how many saves share the size, and `started` ways must reach the server first.
 * A way that `fails` must end in that error, and the exit code 1.
 */
const WAYS = {
  send: { parts: 1, script: `lasttab.send('keep', body); lasttab.send('keep', '')`, extra: [0] },
  'many sends': { parts: 10, script: `for (let n = 0; n < 10; n++) lasttab.send('keep', body)` },
  call: { parts: 1, script: 'lasttab.api.keep(body)' },
  'send that fails': { parts: 1, fails: 'listener-failed', script: `lasttab.send('fail', body)` },
  'call that fails': {
    parts: 1,
    fails: 'handler-failed',
    script: 'lasttab.api.fail(1500, body).catch(() => {})',
  },
  'stream whose clean-up fails': {
    parts: 1,
    started: true,
    fails: 'handler-failed',
    script: `(async () => { for await (const n of lasttab.api.ticks({ fails: true, body })) if (!n) lasttab.api.keep('', 0) })().catch(() => {})`,
  },
  beacon: { parts: 1, script: `navigator.sendBeacon('/keep?ms=200', body)` },
  'keepalive fetch': { parts: 1, script: `fetch('/keep?ms=200', { method: 'PUT', body, keepalive: true })` },
  'queued fetches': {
    parts: 8,
    script: `for (let n = 0; n < 8; n++) fetch('/keep?ms=1200&' + n, { method: 'PUT', body, keepalive: true })`,
  },
  'POST with progress': {
    parts: 1,
    started: true,
    script: `fetch('/keep?progress&ms=1200', { method: 'POST', body })`,
  },
  'job with a hold': {
    parts: 1,
    started: true,
    script: `fetch('/keep?hold&ms=900', { method: 'POST', body })`,
  },
};

const SIZES = { small: 80, medium: 45_000, large: 1_000_000 };

/** `leaves`: the page goes, and saves as it does. Otherwise it saves just before the end. */
const ENDINGS = {
  close: { leaves: true, code: 0, end: ({ tab }) => tab.close() },
  reload: { leaves: true, code: 0, end: ({ tab }) => tab.go('location.reload()').then(() => tab.close()) },
  link: {
    leaves: true,
    code: 130,
    async end({ tab, app, elsewhere }) {
      await tab.go(`location.href = '${elsewhere}'`);
      app.signal('SIGINT');
    },
  },
  Quit: { code: 0, inPage: 'lasttab.quit()' },
  answer: { code: 0, inPage: 'lasttab.finish(1)' },
  'close()': { code: 0, end: ({ app }) => app.fetch('/close') },
  signal: { code: 130, end: ({ app }) => app.signal('SIGINT') },
  'the browser quits': { leaves: true, code: 0, end: ({ window }) => window.press('ctrl+w') },
};

const ENTRIES = {
  launch: ({ run }) => run.app({ api: true, hooks: ['first'], exit: true }),
  attach: ({ run }) => run.app({ entry: 'express', hooks: ['first'], exit: true }),
  'the Vite plugin'(tools) {
    const api = `{ name: 'api', configureServer: (server) => void server.middlewares.use(routes()) }`;
    const config = viteConfig().replace('lasttab()]', `lasttab(), ${api}]`);
    const files = {
      'vite.config.mjs': `import { routes } from '${inRepo('e2e/apps/routes.mjs')}';\n${config}`,
    };
    return startVite(tools, { files });
  },
  'a wrapped command': ({ run }) => run.serve(['--', ...PLAIN]),
};

function isPossible({ way, size, ending, entry, engine }) {
  // The other two give the app no handle, and so no messages, holds or close().
  const hasHandle = entry === 'launch' || entry === 'attach';
  if (!hasHandle && (/send|hold/.test(way) || ending === 'close()')) return false;
  if (/^(call|stream)/.test(way) && entry !== 'launch') return false;
  // A page that stays hears of the failure itself.
  if (way === 'call that fails' && ending === 'signal') return false;
  // Whoever asks for the end goes ahead of a hold.
  if (way.includes('hold') && !['close', 'reload', 'the browser quits'].includes(ending)) return false;
  // What the browser itself drops, whatever the server.
  if (size === 'large' && /beacon|fetch/.test(way)) return false;
  if (ending !== 'the browser quits') return true;
  return way !== 'queued fetches' && !(engine === 'firefox' && /beacon|keepalive/.test(way));
}

function shuffledCases(seed) {
  const values = { way: WAYS, size: SIZES, ending: ENDINGS, entry: ENTRIES };
  const all = Object.entries(values)
    .reduce(
      (cases, [name, table]) =>
        cases.flatMap((one) => Object.keys(table).map((value) => ({ ...one, [name]: value }))),
      ENGINES.map((engine) => ({ engine })),
    )
    .filter(isPossible);
  return fc.sample(fc.shuffledSubarray(all, { minLength: all.length }), { seed, numRuns: 1 })[0];
}

function pairsOf(one) {
  const values = Object.values(one);
  return values.flatMap((first, at) => values.slice(at + 1).map((second) => `${first} × ${second}`));
}

/** A few cases, among which each possible pair of values occurs. */
export function pairwiseCases(seed) {
  const all = shuffledCases(seed).map((one) => ({ one, pairs: pairsOf(one) }));
  const missing = new Set(all.flatMap(({ pairs }) => pairs));
  const gain = ({ pairs }) => pairs.filter((pair) => missing.has(pair)).length;
  const chosen = [];
  while (missing.size > 0) {
    const best = all.reduce((leader, next) => (gain(next) > gain(leader) ? next : leader));
    for (const pair of best.pairs) missing.delete(pair);
    chosen.push(best.one);
  }
  return chosen;
}

export const randomCases = (seed, count) => shuffledCases(seed).slice(0, count);
export const needsWindow = ({ ending }) => ending === 'the browser quits';

export function titleOf({ way, size, ending, entry, engine }) {
  const others = ENGINES.filter((name) => name !== engine).map((name) => `@not-${name}`);
  // Chromium ends a closing page after 500 ms. Beside other browsers on two cores, sending 1 MB can take longer.
  const savesAsItGoes = ENDINGS[ending].leaves && !WAYS[way].started;
  const alone = engine === 'chromium' && size === 'large' && savesAsItGoes ? ' @alone' : '';
  return `${size} ${way}, then ${ending}, through ${entry} ${others.join(' ')}${alone}`;
}

/** `tools` are the test's fixtures. */
export async function runCase(one, tools) {
  const [{ parts, script, started, extra = [], fails }, { leaves, code, inPage = '', end }] = [
    WAYS[one.way],
    ENDINGS[one.ending],
  ];
  const size = SIZES[one.size] / parts;
  const save = `{ const body = 'x'.repeat(${size}); ${script} }`;
  const prepare = leaves && !started ? `addEventListener('pagehide', () => ${save})` : save;
  const app = await ENTRIES[one.entry](tools);
  const scene = { ...tools, app };
  const address = (body) =>
    Object.assign(new URL(app.url), { pathname: '/page' }).href.replace(
      /\?|$/,
      `?body=${encodeURIComponent(`<!doctype html><link rel="icon" href="data:,">${body}`)}&`,
    );

  if (needsWindow(one)) {
    const page = `<title>loading</title><script>
      const off = lasttab.on('lasttab:state', () => { if (lasttab.channels.length === 2) { off(); ${prepare}; document.title = 'ready' } })
    </script>`;
    scene.window = await openWindow(one.engine, address(page));
    tools.cleanUp(scene.window.destroy);
    await scene.window.shows('ready');
  } else {
    tools.cleanUp(tools.engine.reset);
    // `finish` closes the tab where it can, which would take the driver by surprise.
    scene.tab = await tools.engine.open(address('<script>close = () => {}</script>'));
    await scene.tab.until('lasttab.channels.length === 2');
    await scene.tab.read(`void (() => { ${prepare}; ${started ? '' : inPage} })()`);
  }
  if (started) await app.event('begun');
  if (started && inPage) await scene.tab.read(`void ${inPage}`);
  await end?.(scene);

  const exit = (await app.ended()).code;
  const hook = app.events.findIndex(({ event }) => event === 'hook');
  const arrived = app.events.slice(0, hook < 0 ? undefined : hook).filter(({ event }) => event === 'kept');
  if (fails)
    return expect([exit, app.all('error').map(({ code }) => code)], app.stdout + app.stderr).toEqual([
      1,
      [fails],
    ]);
  expect({ exit, arrived: arrived.map((kept) => kept.size) }, app.stdout + app.stderr).toEqual({
    exit: code,
    arrived: [...Array(parts).fill(size), ...extra],
  });
}
