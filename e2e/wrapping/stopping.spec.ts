// Closing the tab is Ctrl-C for a command. What is deaf to that gets SIGTERM, and a browser gets nothing.
import { copyFileSync } from 'node:fs';
import { expect, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, canListen, isAlive, signalQuietly, sparePort } from '../support/process.js';
import { wireTab } from '../support/wire.js';
import { wrap } from '../support/wrapped.js';

// It prints to the stream that its traceback takes: two pipes are read in no set order, and would mix their lines.
const python = (setUp = '') => `import atexit, http.server, signal, sys, time
sys.stdout = sys.stderr
${setUp}
atexit.register(lambda: print('at exit'))
try:
    http.server.HTTPServer(('127.0.0.1', int(sys.argv[1])), http.server.SimpleHTTPRequestHandler).serve_forever()
finally:
    time.sleep(0.3)
    print('saved')`;

const ENDS = {
  'the tab closes': async (app) => (await wireTab(app.url)).leave(),
  'lasttab gets SIGTERM': (app) => app.signal('SIGTERM'),
  'lasttab gets SIGINT': (app) => app.signal('SIGINT'),
};

for (const [command, end] of [
  ...Object.keys(ENDS).map((end) => [['python3', 'app.py', '{port}'], end]),
  [['sh', '-c', 'python3 app.py {port}; echo never'], 'the tab closes'],
  [['npm', 'run', '--silent', 'dev', '{port}'], 'the tab closes'],
]) {
  test(`Python saves under ${command[0]} when ${end}`, async ({ run, folder }) => {
    const cwd = folder.write({
      'app.py': python(),
      'package.json': '{"scripts":{"dev":"exec python3 app.py"}}',
    });
    const app = await run.serve(['--', ...command], { cwd });
    await ENDS[end](app);
    await app.ended();
    expect(app.stderr).toMatch(/^saved$[\s\S]*^at exit$/m);
    expect(app.stderr).not.toMatch(/^(never|lasttab:)/m);
  });
}

test('Python saves when lasttab is killed', async ({ run, folder }) => {
  const cwd = folder.write({ 'app.py': python(`sys.stdout = sys.stderr = open('log', 'w', 1)`) });
  (await run.serve(['--', 'python3', 'app.py', '{port}'], { cwd })).signal('SIGKILL');
  await expect.poll(() => folder.read('log')).toContain('saved');
});

for (const [end, act] of Object.entries({ ...ENDS, 'lasttab is killed': (app) => app.signal('SIGKILL') })) {
  test(`Node finishes a slow save on SIGINT when ${end}`, async ({ run, folder }) => {
    const code = `process.on('SIGINT', () => setTimeout(() => process.exit(fs.writeFileSync('notes', 'new')), 2500));
      start(page('notes'), 0)`;
    await act(await wrap(run, code, ['--drain-timeout', '4s'], { cwd: folder.write({ notes: 'old' }) }));
    await expect.poll(() => folder.read('notes')).toBe('new');
  });
}

const ON_SIGTERM = `signal.signal(signal.SIGTERM, lambda *_: sys.exit(print('handled')))`;

for (const [who, script] of Object.entries({
  'a shell’s background job': 'python3 app.py {port} & wait',
  'a background job that its shell’s trap waits for': 'trap wait INT; python3 app.py {port} & wait',
  'a command that ignores SIGINT': 'trap "" INT; exec python3 app.py {port}',
})) {
  test(`${who} gets SIGTERM, with no deadline to wait for`, async ({ run, folder }) => {
    const cwd = folder.write({ 'app.py': python(ON_SIGTERM) });
    const app = await run.serve(['--drain-timeout', 'never', '--', 'sh', '-c', script], { cwd });
    await ENDS['the tab closes'](app);
    expect([await app.ended(), app.stderr]).toEqual([TAB_CLOSED, expect.stringMatching(/handled\nsaved/)]);
  });
}

test('a background job is still there while the others save', async ({ run, folder }) => {
  const cwd = folder.write({
    'database.py': `import signal, sys, time\n${ON_SIGTERM}\nprint('database is up')\ntime.sleep(100)`,
    'app.py': python(),
  });
  const app = await run.serve(['--', 'sh', '-c', 'python3 database.py >&2 & python3 app.py {port}'], { cwd });
  await app.until(() => app.stderr.includes('database is up'));
  await ENDS['the tab closes'](app);
  expect([await app.ended(), app.stderr]).toEqual([TAB_CLOSED, expect.stringMatching(/at exit\nhandled/)]);
});

for (const [what, handler, code, said] of [
  ['stops in good order on that', `process.on('SIGTERM', () => process.exit(0))`, 0, /^(?![\s\S]*lasttab:)/],
  ['is cut short by that, which is an error', '', 1, /ended it with SIGTERM.*--stop-signal SIGTERM/],
]) {
  test(`what catches SIGINT and stays gets SIGTERM at the deadline, and ${what}`, async ({ run }) => {
    const script = `process.on('SIGINT', () => {}); ${handler}; start(page('notes'), 0)`;
    const app = await wrap(run, script, ['--drain-timeout', '1s']);
    await ENDS['the tab closes'](app);
    expect([(await app.ended()).code, app.stderr]).toEqual([code, expect.stringMatching(said)]);
  });
}

test('a browser that the command has started stays, unless it has no window', async ({
  run,
  folder,
  cleanUp,
}) => {
  // The system knows a program by its file.
  copyFileSync('/bin/sh', folder.at('firefox'));
  const browser = (flag) =>
    `./firefox -c 'sleep 100 & echo "helper${flag} $!"; wait' ${flag} & echo "browser${flag} $!";`;
  const script = `${browser('')} ${browser('--headless')} "$@"`;
  const app = await run.serve(['--', 'sh', '-c', script, 'sh', ...backend()], { cwd: folder.path });
  const pids = [];
  for (const name of ['browser', 'helper', 'browser--headless', 'helper--headless'])
    pids.push(Number(await app.until(() => new RegExp(`^${name} (\\d+)`, 'm').exec(app.stderr)?.[1])));
  cleanUp(() => pids.map((pid) => signalQuietly(pid, 'SIGKILL')));
  await ENDS['the tab closes'](app);
  expect([await app.ended(), pids.map(isAlive)]).toEqual([TAB_CLOSED, [true, true, false, false]]);
  expect(app.stderr).toContain(`firefox (process ${pids[0]})`);
});

test('a detached editor is left and named, and a detached server on the command’s port ends', async ({
  run,
  folder,
  cleanUp,
}) => {
  const own = await sparePort();
  const listens = (port) =>
    `http.createServer((req, res) => res.end('<!doctype html>')).listen(${port}, '127.0.0.1', () => console.log('up'))`;
  const cwd = folder.write({
    'main.cjs': `const detach = (code) => require('child_process').spawn(process.execPath, ['-e', code], { detached: true, stdio: 'inherit' }).pid;
      console.log(JSON.stringify({ event: 'pids', editor: detach("${listens(own)}"), server: detach("${listens(`" + process.argv[2] + "`)}") }));`,
  });
  const app = await run.serve(['--', process.execPath, 'main.cjs', '{port}'], { cwd });
  const { editor, server } = await app.event('pids');
  cleanUp(() => [editor, server].map((pid) => signalQuietly(pid, 'SIGKILL')));
  await expect.poll(() => app.stderr.match(/^up$/gm)?.length).toBe(2);
  await ENDS['the tab closes'](app);
  expect([await app.ended(), isAlive(server), isAlive(editor), await canListen(own)]).toEqual([
    TAB_CLOSED,
    false,
    true,
    false,
  ]);
  expect(app.stderr).toContain(`had detached it: node (process ${editor}).`);
});

for (const end of ['the tab closes', 'lasttab is killed']) {
  test(`--stop-signal is what a program that catches both gets, when ${end}`, async ({ run, folder }) => {
    const code = `for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => process.exit(fs.writeFileSync('heard', name)));
      http.createServer((req, res) => res.end('<!doctype html>')).listen({port}, '127.0.0.1')`;
    const cwd = folder.write({ heard: '' });
    const app = await run.serve(['--stop-signal', 'SIGTERM', '--', process.execPath, '-e', code], { cwd });
    await (ENDS[end]?.(app) ?? app.signal('SIGKILL'));
    await expect.poll(() => folder.read('heard')).toBe('SIGTERM');
  });
}

test('a --stop-signal that is wrong, or has no command, is refused', async ({ run }) => {
  for (const [args, why] of [
    [['--stop-signal', 'KILL', '--', 'true'], 'must be SIGINT or SIGTERM'],
    [['--stop-signal', 'SIGINT'], 'is for a command'],
  ]) {
    const cli = run.cli(args);
    expect([(await cli.ended()).code, cli.stderr]).toEqual([2, expect.stringContaining(why)]);
  }
});
