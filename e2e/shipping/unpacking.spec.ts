// An executable's folder, when things go wrong and when the app is upgraded.
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
} from 'node:fs';
import { appIdOf, portsOf } from '../../server/desktop/stored.js';
import { buildsIn, compile, outputOf, pngOf, writeProject } from '../support/executable.js';
import { expect, openTab, test } from '../support/fixtures.js';
import { waitFor } from '../support/process.js';

const NOTES = {
  'main.mjs': `import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
    import { join } from 'node:path';
    import { run } from 'lasttab';
    const [note, stays] = process.argv.slice(2);
    const files = [join(import.meta.dirname, 'shipped.txt'), join(import.meta.dirname, 'made.txt')];
    if (note) for (const file of files) appendFileSync(file, note);
    const data = join(import.meta.dirname, 'data');
    const size = readdirSync(data).reduce((sum, name) => sum + readFileSync(join(data, name)).length, 0);
    console.log('one', size, ...(note ? files.map((file) => readFileSync(file, 'utf8')) : []));
    if (stays) await run({ name: 'notes', port: 0, handler() {} });`,
  'shipped.txt': '>',
  'data/large': 'x'.repeat(2e6),
  ...Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`data/${n}`, 'x'])),
};
const WHOLE = 'one 2000100\n';

test('unpacking survives a kill, a full disk, a cleaned cache and starts at once, and is private', async ({
  run,
  folder,
}) => {
  await compile(run, writeProject(folder, NOTES), 'main.mjs', '--outfile', '../app');
  const [app, cache] = [folder.at('app'), folder.at('.cache')];
  const afresh = () => rmSync(cache, { recursive: true });

  const killed = run.any(app, []);
  await waitFor(() => existsSync(`${cache}/lasttab`) && buildsIn(folder).length > 0);
  await killed.destroy();
  expect(await outputOf(run, app)).toBe(WHOLE);

  const data = `${buildsIn(folder)[0]}/${readdirSync(buildsIn(folder)[0], { recursive: true }).find((path) => path.endsWith('/data'))}`;
  const { mtime } = statSync(`${data}/large`);
  rmSync(`${data}/1`);
  truncateSync(`${data}/large`);
  utimesSync(`${data}/large`, mtime, mtime);
  expect(await outputOf(run, app)).toBe(WHOLE);

  afresh();
  const full = run.any('/bin/sh', ['-c', 'ulimit -f 1000; exec "$0"', app]);
  expect([(await full.ended()).code, full.stderr]).toEqual([1, expect.stringContaining('Free some space')]);
  expect(await outputOf(run, app)).toBe(WHOLE);

  afresh();
  expect(await Promise.all(Array.from({ length: 6 }, () => outputOf(run, app)))).toEqual(
    Array(6).fill(WHOLE),
  );
  expect([statSync(`${cache}/lasttab`).mode & 0o777, readdirSync(`${buildsIn(folder)[0]}/../users`)]).toEqual(
    [0o700, []],
  );

  // What another user could have put there is not run. The temporary folder serves instead, unless it is as open.
  truncateSync(`${data}/large`);
  mkdirSync(folder.at('tmp'));
  const env = { TMPDIR: folder.at('tmp') };
  for (const open of [`${cache}/lasttab`, cache]) {
    chmodSync(`${cache}/lasttab`, 0o700);
    chmodSync(open, 0o777);
    expect(await outputOf(run, app, [], env)).toBe(WHOLE);
  }
  chmodSync(folder.at('tmp'), 0o777);
  const refused = run.any(app, [], { env });
  expect([(await refused.ended()).code, refused.stdout, refused.stderr]).toEqual([
    1,
    '',
    expect.stringContaining('Other users can write'),
  ]);
});

test('an upgrade keeps what the app has written, and takes nothing from a running one', async ({
  run,
  folder,
}) => {
  const cwd = writeProject(folder, NOTES);
  await compile(run, cwd, 'main.mjs', '--outfile', '../one');
  folder.write({ 'project/main.mjs': NOTES['main.mjs'].replace("'one'", "'two'") });
  await compile(run, cwd, 'main.mjs', '--outfile', '../two');
  const [one, two] = [folder.at('one'), folder.at('two')];

  await outputOf(run, one, ['a']);
  expect(await Promise.all([1, 2, 3].map(() => outputOf(run, two)))).toEqual(Array(3).fill('two 2000100\n'));
  expect([await outputOf(run, two, ['b']), buildsIn(folder).length]).toEqual(['two 2000100 >ab ab\n', 1]);

  const running = run.any(two, ['c', 'stays']);
  await running.until(() => running.stdout.includes('http'));
  expect([await outputOf(run, one, ['x']), buildsIn(folder).length]).toEqual(['one 2000100 >x x\n', 2]);
  await running.destroy();
  const later = run.any(one, ['y']);
  await later.ended();
  expect([later.stdout, later.stderr]).toEqual([
    'one 2000100 >xy xy\n',
    expect.stringMatching(/made\.txt.* are kept in/),
  ]);
  const kept = buildsIn(folder).find((path) => path.includes('kept'));
  const made = readdirSync(kept, { recursive: true }).find((path) => path.endsWith('made.txt'));
  expect(readFileSync(`${kept}/${made}`, 'utf8')).toBe('abc');
});

test('an executable with no name is known by its own path, and follows that in the menu', async ({
  run,
  folder,
  context,
}) => {
  const cwd = writeProject(folder, {
    'main.mjs': `import { run } from 'lasttab';
      const pages = new URL('web', import.meta.url);
      await run({ root: process.argv[2] ? undefined : pages, handler: (_req, _res, next) => next() });`,
    'web/index.html': '<!doctype html>packed',
    'icon.png': pngOf(128),
  });
  const unnamed = run.cli(['--compile', 'main.mjs', '--outfile', '../app'], { cwd });
  expect([(await unnamed.ended()).code, unnamed.stderr]).toEqual([
    1,
    expect.stringContaining('Name it after the entry'),
  ]);
  await compile(run, cwd, 'main.mjs', 'web', '--outfile', '../app', '--icon', 'icon.png');
  rmSync(cwd, { recursive: true });
  const path = folder.at('a "b" $c%');
  cpSync(folder.at('app'), path);
  const id = appIdOf(`path:${path}`);
  for (const [args, from] of [
    [[], '/'],
    [['with only a handler'], folder.path],
  ]) {
    const app = run.any(path, args, { cwd: from });
    const url = await app.until(() => /http\S+(?=\n)/.exec(app.stdout)?.[0]);
    expect(portsOf(id)).toContain(Number(new URL(url).port));
    if (args.length === 0) await expect((await openTab(context, url)).locator('body')).toHaveText('packed');
    await app.destroy();
  }
  expect(folder.read(`.data/applications/lasttab-${id}.desktop`).split('\n')).toEqual([
    '[Desktop Entry]',
    'Type=Application',
    'Name=a "b" $c%',
    `Icon=${folder.at(`.data/lasttab/${id}.png`)}`,
    String.raw`Exec="${folder.path}/a \\"b\\" \\$c%%"`,
    `TryExec=${path}`,
    `StartupWMClass=127.0.0.1____lasttab_app_${id}`,
    '',
  ]);
});

test('Ctrl-C leaves nothing behind', async ({ run, folder }) => {
  const cwd = writeProject(folder, NOTES);
  mkdirSync(folder.at('tmp'));
  const before = readdirSync(cwd);
  for (const [outfile, sign] of [
    ['out/deep/app', 'bytes'],
    ['app', 'program'],
  ]) {
    const cli = run.cli(['--compile', 'main.mjs', '--outfile', outfile], {
      cwd,
      env: { TMPDIR: folder.at('tmp') },
    });
    const place = `${cwd}/${outfile}`.replace(/app$/, '');
    await cli.until(
      () => existsSync(place) && readdirSync(place).some((name) => existsSync(`${place}${name}/${sign}`)),
    );
    cli.signalGroup('SIGINT');
    expect([(await cli.ended()).code > 0, readdirSync(cwd), readdirSync(folder.at('tmp'))]).toEqual([
      true,
      before,
      [],
    ]);
  }
});
