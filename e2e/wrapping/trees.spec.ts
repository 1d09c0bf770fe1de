// The way that Unix systems without /proc stop a command, run here with and without `ps`.
import { expect, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, isAlive, signalQuietly } from '../support/process.js';
import { wireTab } from '../support/wire.js';

/** Apple's has no columns for signals: it warns, prints the others, and exits with 1. */
const APPLES_PS = `#!/bin/sh
case "$*" in *sigignore*) echo 'ps: sigignore: keyword not found' >&2; /bin/ps -A -o pid= -o comm=; exit 1;; esac
exec /bin/ps "$@"`;

function asMac(folder, hasPs) {
  folder.write({
    'mac.cjs': `if (/(cli|watchdog).js$/.test(process.argv[1])) Object.defineProperty(process, 'platform', { value: 'darwin' });`,
    ...(hasPs === 'Apple’s' ? { 'bin/ps': APPLES_PS } : {}),
    ...(hasPs ? {} : { 'bin/ps': '#!/bin/sh\nexit 1' }),
  });
  return {
    env: { NODE_OPTIONS: `-r ${folder.at('mac.cjs')}`, PATH: `${folder.at('bin')}:${process.env.PATH}` },
  };
}

// The shell waits for its child, so that no zombie is left for a container's first process to ignore.
const inShell = (first) => ['--', 'sh', '-c', `trap : INT; ${first} "$@"; true`, 'sh', ...backend()];
const STRAY = `"$1" -e 'console.log("stray", child_process.spawn("sleep", ["100"], { detached: true, stdio: "inherit" }).pid); process.exit()';`;

for (const hasPs of [true, false]) {
  test(`a tree is asked once, and stops, ${hasPs ? 'with' : 'without'} ps`, async ({ run, folder }) => {
    const app = await run.serve(inShell(''), asMac(folder, hasPs));
    const { pids } = await app.event('backend');
    await (await wireTab(app.url)).leave();
    expect([await app.ended(), pids.filter(isAlive), app.all('terminated').length]).toEqual([
      TAB_CLOSED,
      [],
      1,
    ]);
  });
}

test('a stray that cannot be found is an error that names the command', async ({ run, folder, cleanUp }) => {
  const app = await run.serve(inShell(STRAY), asMac(folder, false));
  const stray = await app.until(() => Number(/stray (\d+)/.exec(app.stderr)?.[1]));
  cleanUp(() => signalQuietly(stray, 'SIGKILL'));
  await (await wireTab(app.url)).leave();
  expect((await app.ended()).code).toBe(1);
  expect(app.stderr).toMatch(
    /Could not stop "sh" \(process \d+\): a process that it started is still running/,
  );
});

test('where the system does not say what a process ignores, Python saves, and a background job ends before the deadline', async ({
  run,
  folder,
}) => {
  const cwd = folder.write({
    'app.py': `import http.server, sys
try:
    http.server.HTTPServer(('127.0.0.1', int(sys.argv[1])), http.server.SimpleHTTPRequestHandler).serve_forever()
finally:
    print('saved', file=sys.stderr)`,
  });
  const command = ['sh', '-c', 'sleep 100 & echo deaf $!; exec python3 app.py {port}'];
  const app = await run.serve(['--drain-timeout', '3s', '--', ...command], {
    cwd,
    ...asMac(folder, 'Apple’s'),
  });
  await (await wireTab(app.url)).leave();
  expect([await app.ended(), isAlive(Number(/^deaf (\d+)/m.exec(app.stderr)[1]))]).toEqual([
    TAB_CLOSED,
    false,
  ]);
  expect(app.stderr).toMatch(/^saved$/m);
});
