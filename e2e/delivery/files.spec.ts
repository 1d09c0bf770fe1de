// Files among a call's arguments, and files that the page is given an address for.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, statSync, truncateSync } from 'node:fs';
import { dirname } from 'node:path';
import { CHANNELS, failureOf, MIB, tabBehindForward, test } from '../support/calls.js';
import { expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { inRepo, waitFor } from '../support/process.js';
import { rawRequest } from '../support/wire.js';

const sha1 = (data) => createHash('sha1').update(data).digest('hex');
const spooled = (folder) =>
  existsSync(folder.at('.state/lasttab'))
    ? readdirSync(folder.at('.state/lasttab'), { recursive: true }).filter((name) => /uploads.*\//.test(name))
    : [];
/** Too large for memory. */
const ON_DISK = 'new File(["abcd", new Uint8Array(129 * 2 ** 20)], "a")';
const startUpload = (tab, size) =>
  tab.evaluate(
    (length) =>
      new Promise((resolve) => {
        lasttab.on('lasttab:upload', () => resolve());
        window.result = lasttab.api.describe(new Blob([new Uint8Array(length).map((_, at) => at % 251)]));
      }),
    size,
  );

/** Has the user choose this file. */
async function choose(tab, path) {
  await tab.evaluate(() =>
    document.body.append(Object.assign(document.createElement('input'), { type: 'file', id: 'chosen' })),
  );
  await tab.locator('input').setInputFiles(path);
}

for (const [channel, prepare] of Object.entries(CHANNELS)) {
  test(`files arrive from anywhere in the arguments, with their facts and their progress, with ${channel}`, async ({
    app,
    context,
    folder,
  }) => {
    await prepare(context);
    const tab = await openTab(context, app.url);
    const [{ described }, progress] = await tab.evaluate(async () => {
      const last = new Map();
      lasttab.on('lasttab:upload', ({ file, loaded, total }) => last.set(file, [loaded, total]));
      const file = new File(['abc'], '../../ä\n.txt', { type: 'text/plain', lastModified: 5 });
      const files = [
        file,
        new Blob([]),
        { nested: new Map([['file', new Blob(['defg'], { type: 'a/b' })]]) },
        file,
      ];
      return [await lasttab.api.describe(...files), [...last.values()]];
    });
    const first = {
      isFile: true,
      name: '../../ä\n.txt',
      type: 'text/plain',
      lastModified: 5,
      size: 3,
      sha1: sha1('abc'),
    };
    expect(described).toEqual([
      first,
      { isFile: false, type: '', size: 0, sha1: sha1('') },
      { isFile: false, type: 'a/b', size: 4, sha1: sha1('defg') },
      first,
    ]);
    expect(progress).toEqual([
      [3, 3],
      [4, 4],
    ]);
    await tab.close();
    expect([await app.ended(), spooled(folder)]).toEqual([TAB_CLOSED, []]);
  });
}

test('a file of 400 MB takes little memory, and holds up no call and no heartbeat @slow', async ({
  run,
  context,
  folder,
}) => {
  const app = await run.app({ api: true, heartbeatTimeout: 3000 });
  const tab = await openTab(context, app.url);
  folder.write({ 'big.bin': 'start' });
  truncateSync(folder.at('big.bin'), 400e6);
  await choose(tab, folder.at('big.bin'));
  const [order, { described, megabytes }] = await tab.evaluate(async () => {
    const done = [];
    const note = (name, call) => call.finally(() => done.push(name));
    const big = note('big', lasttab.api.describe(chosen.files[0]));
    await Promise.all([
      note('plain', lasttab.api.echo()),
      note('small', lasttab.api.describe(new Blob(['a']))),
    ]);
    return [done, await big];
  });
  expect([order, described[0].sha1]).toEqual([
    ['plain', 'small', 'big'],
    sha1(Buffer.alloc(400e6).fill('start', 0, 5)),
  ]);
  expect(megabytes).toBeLessThan(250);
});

test('a large file stays on disk until the app ends, for the user alone', async ({ app, tab, folder }) => {
  await tab.evaluate(`lasttab.api.stash(${ON_DISK})`);
  await app.fetch('/memory');
  const path = folder.at(`.state/lasttab/${spooled(folder)[0]}`);
  expect([path, dirname(path)].map((one) => statSync(one).mode & 0o777)).toEqual([0o600, 0o700]);
  expect(await tab.evaluate(() => lasttab.api.stashed())).toEqual(['bc', 'bc']);
  await tab.close();
  expect([await app.ended(), readdirSync(folder.at('.state/lasttab'))]).toEqual([TAB_CLOSED, []]);
});

test('ten files of 40 MB leave nothing on disk, and a copy outlives its original', async ({
  app,
  tab,
  folder,
}) => {
  await tab.evaluate(async () => {
    const file = new File(['abcd', new Uint8Array(40e6)], 'a');
    for (let n = 0; n < 10; n++) await lasttab.api.stash(file);
  });
  await app.fetch('/memory');
  expect([spooled(folder), await tab.evaluate(() => lasttab.api.stashed())]).toEqual([[], ['bc', 'bc']]);
});

test('files go to disk while those of unfinished calls fill the memory that is allowed', async ({
  tab,
  folder,
}) => {
  await tab.evaluate(async () => {
    const file = new Blob([new Uint8Array(50 * 2 ** 20)]);
    for (const _ of [1, 2]) void lasttab.api.untilGone(file);
    await lasttab.api.stash(file);
  });
  await expect.poll(() => spooled(folder)).toHaveLength(1);
});

test('a worker thread reads a file, or is refused one that is on disk', async ({ tab }) => {
  const outcomes = await tab.evaluate(
    `Promise.all([new File(['abcd'], 'a'), ${ON_DISK}].map((file) => lasttab.api.inWorker(file)))`,
  );
  expect(outcomes).toEqual([
    ['ab', 'bc'],
    ['ERR_INVALID_STATE', 'ERR_INVALID_STATE'],
  ]);
});

test('a message carries files too', async ({ app, tab }) => {
  await tab.evaluate(() => lasttab.send('file', { file: new File(['abcd'], 'a') }));
  await app.event('kept', { text: 'abcd' });
});

test('what a killed run has left is gone at the next start', async ({ run, app, tab, folder }) => {
  await tab.evaluate(`lasttab.api.stash(${ON_DISK})`);
  const other = await run.app({ api: true });
  await other.fetch('/tabs');
  app.signal('SIGKILL');
  await app.ended();
  expect(spooled(folder)).toHaveLength(1);
  await run.app({ api: true });
  await expect.poll(() => spooled(folder)).toEqual([]);
});

test('an upload begins again after a cut, and the function runs once', async ({ app, context, serve }) => {
  const { tab, forward } = await tabBehindForward({ context, serve }, app, 8 * MIB);
  await startUpload(tab, 12 * MIB);
  forward.cut();
  const expected = sha1(Uint8Array.from({ length: 12 * MIB }, (_, at) => at % 251));
  expect([(await tab.evaluate('result')).described[0].sha1, app.all('begun').length]).toEqual([expected, 1]);
});

test('a tab that closes in mid-upload is reported, and the function never runs', async ({
  app,
  context,
  serve,
  folder,
}) => {
  const { tab } = await tabBehindForward({ context, serve }, app, 2 * MIB);
  await startUpload(tab, 129 * MIB);
  await waitFor(() => spooled(folder)[0]);
  await tab.close();
  expect([await app.ended(), app.all('begun'), spooled(folder)]).toEqual([
    { code: 1, reason: 'tab-closed' },
    [],
    [],
  ]);
  expect(app.all('error')).toMatchObject([
    { code: 'work-lost', message: expect.stringContaining('describe() did not run') },
  ]);
});

test('an upload from a page that stays is finished as the app stops', async ({ app, context, serve }) => {
  const { tab } = await tabBehindForward({ context, serve }, app, 8 * MIB);
  await startUpload(tab, 12 * MIB);
  app.signal('SIGINT');
  expect([(await tab.evaluate('result')).described[0].size, (await app.ended()).code]).toEqual([
    12 * MIB,
    130,
  ]);
});

test('a disk with no room fails the call, and keeps nothing', async ({ run, context, folder }) => {
  const command = [process.execPath, inRepo('e2e/apps/app.mjs'), '{"api":true}'];
  const app = await run.any('sh', ['-c', 'ulimit -f 1000; exec "$@"', 'sh', ...command]).ready();
  const tab = await openTab(context, app.url);
  expect((await failureOf(tab, `lasttab.api.describe(${ON_DISK})`)).message).toMatch(
    /no room for its files in .*Free some space/,
  );
  expect([
    spooled(folder),
    (await tab.evaluate(() => lasttab.api.describe(new Blob(['a'])))).described.length,
  ]).toEqual([[], 1]);
});

test('a file that has changed since it was chosen fails the call', async ({ app, tab, folder }) => {
  folder.write({ 'a.txt': 'long enough' });
  await choose(tab, folder.at('a.txt'));
  await tab.evaluate(() => chosen.files[0].text());
  truncateSync(folder.at('a.txt'), 2);
  expect([(await failureOf(tab, 'lasttab.api.describe(chosen.files[0])')).code, app.all('begun')]).toEqual([
    'invalid-value',
    [],
  ]);
});

test('an address gives one file, in ranges, and only with the token', async ({ app, tab, folder }) => {
  folder.write({ '.photos/a #%ä.txt': 'abcdef', '.photos/b.txt': 'secret' });
  const addressOf = (...args) => tab.evaluate((given) => lasttab.api.fileUrl(...given), args);
  const url = await addressOf(folder.at('.photos/a #%ä.txt'));
  const part = await app.fetch(url, { headers: { range: 'bytes=1-2' } });
  expect([part.status, await part.text(), (await rawRequest(app.port, url)).status]).toEqual([
    206,
    'bc',
    401,
  ]);
  for (const name of ['b.txt', '..%2Fb.txt'])
    expect(await (await app.fetch(url.replace(/[^/]*$/, name))).text()).toBe('abcdef');
  for (const path of ['.photos', 'missing'])
    expect((await app.fetch(await addressOf(folder.at(path)))).status).toBe(404);
  expect((await failureOf(tab, `lasttab.api.fileUrl('a', { downlod: 'a' })`)).message).toContain(
    'Did you mean "download"',
  );

  const saved = await addressOf(folder.at('.photos/b.txt'), { download: '报告; x=1.txt' });
  const [download] = await Promise.all([
    tab.waitForEvent('download'),
    tab.evaluate((to) => location.assign(to), saved),
  ]);
  expect(download.suggestedFilename()).toBe('报告; x=1.txt');
  const cut = await tab.evaluate(
    (path) => lasttab.api.fileUrl(path, { download: `${'🙂'.slice(0, 1)}.txt` }),
    folder.at('.photos/b.txt'),
  );
  expect((await app.fetch(cut)).headers.get('content-disposition')).toContain(`UTF-8''%EF%BF%BD.txt`);
});

test('a page or a drawing that is served in that way runs no script', async ({
  app,
  tab,
  folder,
  context,
}) => {
  const script = `<script>localStorage.ran = true</script>`;
  folder.write({
    'a.html': `<p>shown</p>${script}`,
    'a.svg': `<svg xmlns="http://www.w3.org/2000/svg"><text y="20">shown</text>${script}</svg>`,
  });
  for (const name of ['a.html', 'a.svg']) {
    const other = await context.newPage();
    await other.goto(app.origin + (await tab.evaluate((path) => lasttab.api.fileUrl(path), folder.at(name))));
    await expect(other.getByText('shown')).toBeVisible();
  }
  expect(await tab.evaluate(() => localStorage.ran)).toBeUndefined();
});

for (const [channel, prepare] of Object.entries(CHANNELS))
  test(`400 calls of one file each need few descriptors, over ${channel}`, async ({ app, context }) => {
    await prepare(context);
    const tab = await openTab(context, app.url);
    execFileSync('prlimit', [`--pid=${app.child.pid}`, '--nofile=128']);
    const sizes = await tab.evaluate(() =>
      Promise.all(
        Array.from(
          { length: 400 },
          async (_, n) => (await lasttab.api.paths([new File(['x'.repeat(n % 3)], 'a')])).length,
        ),
      ),
    );
    expect(sizes).toEqual(Array(400).fill(1));
  });

test('the files of a folder keep their paths', async ({ tab, folder }) => {
  folder.write({ 'album/a.txt': 'a', 'album/2020/b.txt': '' });
  await tab.evaluate(() =>
    document.body.append(
      Object.assign(document.createElement('input'), { type: 'file', id: 'chosen', webkitdirectory: true }),
    ),
  );
  await tab.locator('#chosen').setInputFiles(folder.at('album'));
  const paths = await tab.evaluate(() => lasttab.api.paths([...chosen.files, new File([], 'c')]));
  expect(paths.sort()).toEqual(['', 'album/2020/b.txt', 'album/a.txt']);
});
