// Each of a command's processes is stopped in the way that it is ready for, or is left alone.
import { expect, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, canListen, isAlive, signalQuietly, sparePort } from '../support/process.js';
import { wireTab } from '../support/wire.js';

// It prints to the stream that its traceback takes: two pipes are read in no set order, and would mix their lines.
const python = (setUp = '') => `import atexit, http.server, os, signal, sys, time
sys.stdout = sys.stderr
${setUp}
atexit.register(lambda: print('at exit'))
try:
    http.server.HTTPServer(('127.0.0.1', int(os.environ['PORT'])), http.server.SimpleHTTPRequestHandler).serve_forever()
finally:
    time.sleep(0.3)
    print('saved')`;

const ENDS = {
  'the tab closes': async (app) => (await wireTab(app.url)).leave(),
  'lasttab gets SIGTERM': (app) => app.signal('SIGTERM'),
  'lasttab gets SIGINT': (app) => app.signal('SIGINT'),
};

for (const [command, end] of [
  ...Object.keys(ENDS).map((end) => [['python3', 'app.py'], end]),
  [['sh', '-c', 'python3 app.py; echo never'], 'the tab closes'],
  [['npm', 'run', '--silent', 'dev'], 'the tab closes'],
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
  (await run.serve(['--', 'python3', 'app.py'], { cwd })).signal('SIGKILL');
  await expect.poll(() => folder.read('log')).toContain('saved');
});

test('SIGTERM still reaches what handles it, beside what does not', async ({ run, folder }) => {
  const handler = `signal.signal(signal.SIGTERM, lambda *_: sys.exit(print('handled')))`;
  const cwd = folder.write({
    'app.py': python(handler),
    'other.py': 'import os, time\nos.write(2, b"other is up\\n")\ntime.sleep(100)',
  });
  const app = await run.serve(
    ['--', 'sh', '-c', 'python3 app.py & "$@" & python3 other.py', 'sh', ...backend({ port: 0 })],
    { cwd },
  );
  await app.until(() => app.stderr.includes('other is up') && app.all('backend')[0]);
  await ENDS['the tab closes'](app);
  expect([await app.ended(), app.all('terminated')]).toMatchObject([TAB_CLOSED, [{ signal: 'SIGTERM' }]]);
  expect(app.stderr).toMatch(/KeyboardInterrupt[\s\S]*handled/);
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
      console.log(JSON.stringify({ event: 'pids', editor: detach("${listens(own)}"), server: detach("${listens('process.env.PORT')}") }));`,
  });
  const app = await run.serve(['--', process.execPath, 'main.cjs'], { cwd });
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
      http.createServer((req, res) => res.end('<!doctype html>')).listen(process.env.PORT, '127.0.0.1')`;
    const cwd = folder.write({ heard: '' });
    const app = await run.serve(['--stop-signal', 'SIGINT', '--', process.execPath, '-e', code], { cwd });
    await (ENDS[end]?.(app) ?? app.signal('SIGKILL'));
    await expect.poll(() => folder.read('heard')).toBe('SIGINT');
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
