// A window in a profile of the app's own.
import { expect, expectStays, TAB_CLOSED } from '../../support/fixtures.js';
import { inRepo, waitFor } from '../../support/process.js';
import { linkPackage } from '../../support/vite.js';
import { shown, test, WINDOW } from '../../support/window-app.js';

const STANDALONE = { window: { standalone: true } };
const SAVES = `addEventListener('pagehide', () => lasttab.send('keep', 'x'.repeat(100_000)));
  addEventListener('beforeunload', (event) => window.objects && event.preventDefault());
  on('q', () => { window.objects = true; lasttab.quit() }); on('f', () => lasttab.finish(1));`;

const elsewhereBy = (serve) =>
  serve((req, res) => {
    const home = new URL(req.url, 'http://other').searchParams.get('home');
    res
      .setHeader('content-type', 'text/html')
      .end(
        `<!doctype html><p>Another site<script>new PerformanceObserver(() => { document.title = 'elsewhere' }).observe({ type: 'paint', buffered: true }); onkeyup = ({ key }) => key === 'h' && location.assign('${home}')</script>`,
      );
  }).then((port) => `http://localhost:${port}/`);

test('it shows only the page, outlives a reload, ends the app as it closes, and keeps what was stored', async ({
  windowed,
  desktop,
}) => {
  for (const stored of [undefined, 'kept']) {
    const app = await windowed.start(
      STANDALONE,
      `localStorage.stored ?? setTimeout(() => { localStorage.stored = 'kept' }, 300)`,
    );
    expect(desktop.windows('.').map((id) => desktop.classOf(id))).toEqual([
      ['127.0.0.1____lasttab_app_notes', 'notes'],
    ]);
    expect(desktop.processes().join()).not.toContain('remote-debugging-port');
    await expectStays(app);
    await desktop.press(WINDOW, 'F5');
    await app.until(() => shown(app).length === 2);
    await expectStays(app);
    // A bar about flags, or one that offers to restore, would take some of the window's height.
    expect(shown(app)).toMatchObject([
      { webdriver: false, ...(stored && { stored }) },
      { bar: 0, stored: 'kept' },
    ]);
    await desktop.press(WINDOW, 'alt+F4');
    expect([await app.ended(), app.all('notice')]).toEqual([TAB_CLOSED, []]);
    await windowed.expectGone();
  }
});

test('a second launch brings it back from minimised, and the page hears of it', async ({
  windowed,
  desktop,
  folder,
}) => {
  const app = await windowed.start(STANDALONE);
  const id = await desktop.find(WINDOW);
  desktop.xdotool('windowminimize', '--sync', id);
  expect(await windowed.again(STANDALONE, ['second.txt']).ended()).toEqual({
    code: 0,
    reason: 'already-running',
  });
  expect((await app.event('message', { name: 'launch' })).data).toEqual({
    args: [expect.any(String), 'second.txt'],
    cwd: folder.path,
  });
  await expect.poll(() => desktop.windows(WINDOW)).toEqual([id]);
  await expect.poll(() => desktop.xdotool('getwindowfocus').trim()).toBe(id);
  await desktop.press(WINDOW, 'alt+F4');
  expect([await app.ended(), shown(app).length, app.all('waiting', { for: 'away' })]).toEqual([
    TAB_CLOSED,
    1,
    [],
  ]);
});

test('an app that is kept alive gets a new window from a second launch', async ({ windowed, desktop }) => {
  const app = await windowed.start({ ...STANDALONE, keepAlive: true });
  await desktop.press(WINDOW, 'alt+F4');
  await windowed.expectGone();
  await windowed.again(STANDALONE, ['second.txt']).ended();
  await app.until(() => shown(app)[1]?.launch.args[1] === 'second.txt');
  app.signal('SIGTERM');
  await windowed.expectGone();
});

for (const [how, end, code] of [
  ['Ctrl-C', ({ app }) => app.signalGroup('SIGINT'), 130],
  ['close()', ({ app }) => app.fetch('/close'), 0],
  ['Quit, in a page that objects', ({ desktop }) => desktop.press(WINDOW, 'q'), 0],
  ['an answer', ({ desktop }) => desktop.press(WINDOW, 'f'), 0],
]) {
  test(`after ${how} the window goes, and its last save arrives`, async ({ windowed, desktop }) => {
    const app = await windowed.start({ ...STANDALONE, hooks: ['first'] }, SAVES);
    await end({ app, desktop });
    expect([(await app.ended()).code, app.all('error')]).toEqual([code, []]);
    expect(app.events.filter(({ event }) => /kept|hook/.test(event))).toMatchObject([
      { size: 100_000 },
      { name: 'first' },
    ]);
    await windowed.expectGone();
  });
}

for (const signal of ['SIGTERM', 'SIGKILL']) {
  test(`it goes on ${signal} while it shows another site, and offers no restoring afterwards`, async ({
    windowed,
    desktop,
    serve,
  }) => {
    const app = await windowed.start(
      STANDALONE,
      `on('g', () => location.assign('${await elsewhereBy(serve)}'))`,
    );
    await desktop.press(WINDOW, 'g');
    await desktop.find('^elsewhere');
    app.signal(signal);
    await windowed.expectGone();
    await expectStays(await windowed.start(STANDALONE));
    expect(desktop.windows('.')).toHaveLength(1);
  });
}

test('a link opens in the default browser, and a sign-in stays in the window and comes back', async ({
  windowed,
  desktop,
  folder,
  serve,
}) => {
  const elsewhere = await elsewhereBy(serve);
  // The `open` package brings its own xdg-open, which runs this on XFCE.
  folder.write({
    opened: '',
    'bin/exo-open': `#!/bin/sh\n[ "$1" = --help ] || echo "$1" >> '${folder.at('opened')}'`,
  });
  const script = `const click = (href, onclick) => document.body.appendChild(Object.assign(document.createElement('a'), { href, onclick })).click();
    on('p', () => click('${elsewhere}stopped', (event) => event.stopPropagation()));
    on('i', () => { click('${elsewhere}cancelled', (event) => event.preventDefault()); click('${elsewhere}at-once', (event) => event.stopImmediatePropagation()); });
    on('l', () => { click('${elsewhere}link'); });
    on('o', () => open('${elsewhere}opened'));
    on('s', () => click('/redirect?to=${elsewhere}?home=' + location.origin));`;
  const app = await windowed.start(STANDALONE, script, { XDG_CURRENT_DESKTOP: 'XFCE' });
  for (const [key, path] of [
    ['l', 'link'],
    ['o', 'opened'],
    ['p', 'stopped'],
    ['i', 'at-once'],
  ]) {
    await desktop.press(WINDOW, key);
    await waitFor(() => folder.read('opened').endsWith(`${elsewhere}${path}\n`));
  }
  await desktop.press(WINDOW, 's');
  await desktop.press('^elsewhere', 'h');
  await app.until(() => shown(app).length === 2);
  await desktop.press(WINDOW, 'alt+F4');
  expect([await app.ended(), folder.read('opened').split('\n').length]).toEqual([TAB_CLOSED, 5]);
});

for (const [why, change] of [
  ['does not answer', `set -- $(echo "$@" | sed s/--remote-debugging-pipe//)`],
  ['could not start', 'case "$*" in *pipe*) exit 21;; esac'],
]) {
  test(`with a browser that ${why}, it is one plain window, and says why`, async ({
    windowed,
    desktop,
    folder,
  }) => {
    folder.write({ 'bin/google-chrome': folder.read('bin/google-chrome').replace('\n', `\n${change}\n`) });
    const app = await windowed.start(STANDALONE);
    expect((await app.event('notice', { code: 'no-window' })).message).toContain(why);
    await expectStays(app);
    expect(desktop.windows(WINDOW)).toHaveLength(1);
    await desktop.press(WINDOW, 'alt+F4');
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

for (const [question, answer] of [
  [`confirm('Delete all?')`, false],
  [`prompt('Name?', 'a')`, null],
  [`alert('Done') ?? 'shown'`, 'shown'],
]) {
  test(`Ctrl-C cancels ${question}, and the last save arrives`, async ({ windowed, desktop }) => {
    const script = `${SAVES} on('c', () => { lasttab.send('asking'); lasttab.send('answer', ${question}) })`;
    const app = await windowed.start(STANDALONE, script);
    await desktop.press(WINDOW, 'c');
    await app.event('message', { name: 'asking' });
    // The question waits for its user.
    await expectStays(app);
    expect(app.all('message', { name: 'answer' })).toEqual([]);
    app.signalGroup('SIGINT');
    expect([(await app.ended()).code, app.all('kept').length, app.all('error')]).toEqual([130, 1, []]);
    expect(app.all('message', { name: 'answer' })).toMatchObject([{ data: answer }]);
    await windowed.expectGone();
  });
}

const HANGS = `${SAVES} on('h', () => { lasttab.send('hanging'); for (;;); })`;

test('a window whose page hangs can still be closed by hand', async ({ windowed, desktop }) => {
  const app = await windowed.start(STANDALONE, HANGS);
  await desktop.press(WINDOW, 'h');
  await app.event('message', { name: 'hanging' });
  await desktop.press(WINDOW, 'alt+F4');
  await windowed.expectGone();
  await app.ended();
});

test('after Ctrl-C, such a page’s lost save is an error', async ({ windowed, desktop }) => {
  const app = await windowed.start({ ...STANDALONE, drainTimeout: 2000 }, HANGS);
  await desktop.press(WINDOW, 'h');
  await app.event('message', { name: 'hanging' });
  app.signalGroup('SIGINT');
  expect([(await app.ended()).code, app.all('error')]).toMatchObject([1, [{ code: 'drain-timeout' }]]);
  await windowed.expectGone();
});

test('a page opens a window like its own, and a later launch reaches only the main one, for good', async ({
  windowed,
  desktop,
}) => {
  const script = `if (opener) addEventListener('pageshow', () => setTimeout(() => { document.title = 'second' }, 500));
    lasttab.send('kind', matchMedia('(display-mode: standalone)').matches);
    on('w', () => open('/?settings'));`;
  const app = await windowed.start(STANDALONE, script);
  await desktop.press(WINDOW, 'w');
  await desktop.find('^second$');
  await windowed.again(STANDALONE, ['second.txt']).ended();
  await app.event('message', { name: 'launch' });
  await desktop.press(WINDOW, 'F5');
  await app.until(() => shown(app).length === 3);
  expect([
    shown(app).map(({ launch }) => launch?.args[1]),
    app.all('message', { name: 'kind' }).map(({ data }) => data),
    app.all('message', { name: 'launch' }).length,
  ]).toEqual([['first.txt', undefined, 'second.txt'], [true, true, true], 1]);
});

test('after an edit under a watcher, the window is at the same route', async ({ run, desktop, folder }) => {
  linkPackage(folder);
  const code = (word) => `import { run } from 'lasttab';
    const page = '<!doctype html><script>if (location.pathname === "/") history.pushState(0, "", "/notes?n=1#top"); ' +
      'else document.title = "${word} " + location.href.slice(location.origin.length); lasttab.send("ready")</script>';
    const app = await run({ window: { standalone: true }, handler: (_req, res) => res.end(page) });
    app.on('message', () => console.log('ready'));`;
  const cwd = folder.write({ 'main.mjs': code('one') });
  const watcher = run.node([inRepo('node_modules/tsx/dist/cli.mjs'), 'watch', 'main.mjs'], {
    cwd,
    env: desktop.env,
  });
  await watcher.until(() => watcher.stdout.includes('ready'));
  folder.edit('main.mjs', code('two'));
  await desktop.find('^two /notes.n=1#top$');
});
