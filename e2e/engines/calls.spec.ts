// Calls, where the engines differ.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { test } from '../support/engine-fixtures.js';
import { expect, TAB_CLOSED } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';

test('what was pending when a page went into the back/forward cache settles after Back', async ({
  run,
  engine,
  elsewhere,
  cleanUp,
}) => {
  cleanUp(engine.reset);
  const app = await run.app({ api: true });
  const tab = await engine.open(app.url);
  await tab.read(`void (() => {
    window.codes = [];
    const note = (work) => work.then(() => codes.push('done'), ({ code }) => codes.push(code));
    addEventListener('pageshow', () => note(lasttab.api.echo()));
    note(lasttab.api.untilGone());
    note((async () => { for await (const _ of lasttab.api.ticks({})) window.isTicking = true; })());
  })()`);
  await app.event('begun');
  // A generator that was never read has nothing to release.
  await tab.until('window.isTicking');
  await tab.go(`location.href = '${elsewhere}'`);
  await Promise.all([app.event('aborted'), app.event('released')]);
  await tab.start('history.back()');
  // An engine that did not keep the page has nothing pending.
  await tab.until(`window.lasttab?.state === 'connected' && (window.codes?.length ?? 3) === 3`);
  const codes = await tab.read('window.codes?.sort().join() ?? "not kept"');
  expect(codes).toMatch(
    test.info().project.name === 'chromium'
      ? /^done,reply-lost,reply-lost$/
      : /^(done,reply-lost,reply-lost|not kept)$/,
  );
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a page uploads a video, plays it and seeks in it', async ({ run, engine, folder, cleanUp }) => {
  cleanUp(engine.reset);
  const app = await run.app({ api: true });
  const tab = await engine.open(app.url);
  await tab.start(`(async () => {
    const bytes = Uint8Array.from(atob('${readFileSync(inRepo('e2e/support/red-then-blue.webm'), 'base64')}'), (letter) => letter.charCodeAt(0));
    const video = Object.assign(document.createElement('video'), { muted: true });
    const next = (name) => new Promise((resolve, reject) => { video.addEventListener(name, resolve); video.onerror = () => reject(video.error.message); });
    video.src = await lasttab.api.store(new File([bytes], 'a.webm'), '${folder.at('a.webm')}');
    document.body.append(video);
    await video.play();
    while (!video.currentTime) await next('timeupdate');
    video.currentTime = 15;
    await next('seeked');
    while (video.currentTime <= 15) await next('timeupdate');
    return [video.videoWidth, Math.round(video.duration), video.currentTime > 15].join();
  })().catch(String).then((outcome) => { window.outcome = outcome })`);
  await tab.until('window.outcome');
  expect(await tab.read('outcome')).toBe('64,20,true');
  await tab.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('bytes, long texts, large files and long streams arrive whole', async ({ run, engine, cleanUp }) => {
  cleanUp(engine.reset);
  const app = await run.app({ api: true });
  const tab = await engine.open(app.url);
  await tab.start(`(async () => {
    const bytes = new Uint8Array(9e6).map((_, at) => at % 251);
    const [back] = await lasttab.api.echo([bytes, new Date()]);
    const { described } = await lasttab.api.describe(new Blob([bytes]), new File(['a'], 'a'));
    // It is longer than a fragment, and has characters of each length.
    const text = 'é€😀'.repeat(3e5);
    if ((await lasttab.api.echo(text)) !== text) return 'The text has changed.';
    let sum = 0;
    for await (const n of lasttab.api.each(Array(5000).fill(2))) sum += n;
    return [back.length === 9e6 && back.every((byte, at) => byte === bytes[at]), described[0].sha1, sum].join();
  })().catch(String).then((outcome) => { window.outcome = outcome })`);
  await tab.until('window.outcome');
  const sha1 = createHash('sha1')
    .update(new Uint8Array(9e6).map((_, at) => at % 251))
    .digest('hex');
  expect(await tab.read('outcome')).toBe(`true,${sha1},10000`);
});

const REDIRECTED = `navigator.sendBeacon('/answer?status=307&ms=200&to=/save')`;

for (const [what, save, code] of [
  ['a call that uses its signal is finished', 'lasttab.api.withSignal()', 0],
  ['a beacon that is redirected is followed @not-firefox', REDIRECTED, 0],
  // Firefox follows none for a tab that has closed.
  ['a beacon whose redirect is not followed is an error @not-chromium @not-webkit', REDIRECTED, 1],
  [
    'a fetch that is redirected is followed',
    `fetch('/answer?status=308&ms=200&to=/save', { method: 'POST', keepalive: true })`,
    0,
  ],
  ['a beacon whose handler throws is an error', `navigator.sendBeacon('/throw')`, 1],
  ['a fetch whose handler throws is an error', `fetch('/throw', { method: 'POST', keepalive: true })`, 1],
]) {
  test(`from pagehide, ${what}`, async ({ engine, run }) => {
    const app = await run.app({ api: true });
    const tab = await engine.open(app.url);
    await tab.read(`addEventListener('pagehide', () => ${save})`);
    await tab.close();
    expect([await app.ended(), app.all('saved').length]).toEqual([{ code, reason: 'tab-closed' }, 1 - code]);
  });
}

for (const [end, reason] of [
  ['quit()', 'quit'],
  ['finish(1)', 'finished'],
])
  test(`${end} waits for the files of an earlier call`, async ({ run, engine, cleanUp }) => {
    cleanUp(engine.reset);
    const app = await run.app({ api: true });
    const tab = await engine.open(app.url);
    // A driven tab may not close itself, so it leaves instead.
    await tab.start(`(async () => {
      lasttab.api.keepFile(new Blob([new Uint8Array(1e8)]));
      await lasttab.${end};
      location.replace('about:blank');
    })()`);
    expect(await app.ended()).toEqual({ code: 0, reason });
    expect(app.all('kept')).toMatchObject([{ size: 1e8 }]);
  });

test('a picture that was overwritten is shown anew', async ({ run, engine, folder, cleanUp }) => {
  cleanUp(engine.reset);
  const app = await run.app({ api: true });
  const tab = await engine.open(app.url);
  await tab.start(`(async () => {
    const widths = [];
    for (const width of [1, 2]) {
      const svg = '<svg xmlns="http://www.w3.org/2000/svg" height="1" width="' + width + '"/>';
      const image = document.body.appendChild(new Image());
      image.src = await lasttab.api.store(new Blob([svg]), '${folder.at('a.svg')}');
      await image.decode();
      widths.push(image.width, image.src.endsWith(await lasttab.api.fileUrl('${folder.at('a.svg')}')));
    }
    return widths.join();
  })().catch(String).then((outcome) => { window.outcome = outcome })`);
  await tab.until('window.outcome');
  expect(await tab.read('outcome')).toBe('1,true,2,true');
});

test('a frame’s large buffer and a file with a property each fail once', async ({ run, engine, cleanUp }) => {
  cleanUp(engine.reset);
  const app = await run.app({ api: true });
  const tab = await engine.open(app.url);
  await tab.start(`(async () => {
    const frame = document.body.appendChild(document.createElement('iframe')).contentWindow;
    const values = [new frame.ArrayBuffer(12e7), Object.assign(new File([], 'a'), { path: 'a' }), 'next'];
    return (await Promise.all(values.map((value) => lasttab.api.echo(value).catch(({ code }) => code)))).join();
  })().catch(String).then((outcome) => { window.outcome = outcome })`);
  await tab.until('window.outcome');
  expect(await tab.read('outcome')).toBe('too-large,invalid-value,next');
});
