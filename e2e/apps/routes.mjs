// The test app's routes. Through them a test makes the app do things.
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';

export const say = (event, fields) => console.log(JSON.stringify({ event, ...fields }));

const HTML = { 'content-type': 'text/html; charset=utf-8' };
const PAGE = '<!doctype html><title>made</title><link rel="icon" href="data:,"><p>café';

export function routes(getApp) {
  let pageDelay = 0;
  let release;
  const gate = deferred();
  process.on('SIGUSR2', gate.resolve);

  const actions = {
    '/delay-pages': (query) => {
      pageDelay = Number(query.get('ms'));
    },
    // Finishes when the test sends SIGUSR2, which gets through even after the port has closed.
    '/work': async () => {
      say('working');
      await gate.promise;
      say('worked');
    },
    '/save': async (query, req) => {
      const body = await text(req);
      await sleep(Number(query.get('ms') ?? 500));
      say('saved', { body });
    },
    '/close': () => void getApp().close(),
    '/hold': () => {
      release = getApp().hold('export');
    },
    '/release': () => release(),
    '/broadcast': (query) => {
      const pad = 'x'.repeat(Number(query.get('size')));
      const from = Number(query.get('from'));
      for (let n = from; n < from + Number(query.get('count')); n++) getApp().broadcast('count', { n, pad });
    },
    '/block': (query) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, Number(query.get('ms')));
    },
    '/tabs': () => getApp().tabs,
    '/memory': () => {
      // Letting this request in has read the system's table of connections, which may be megabytes. V8 keeps the text of
      // its latest match, and frees what a collection has found only with the next.
      /./.test('.');
      globalThis.gc();
      globalThis.gc();
      const { heapUsed, external } = process.memoryUsage();
      return heapUsed + external;
    },
    '/throw': () => {
      throw new Error('boom');
    },
  };

  const responses = {
    '/keep': async (res, query) => {
      const { length } = await text(res.req);
      if (query.has('progress'))
        res.writeHead(200, { 'content-type': query.get('progress') || 'text/plain' }).write('begun\n');
      say('begun');
      const release = query.has('hold') && (await sleep(300).then(() => getApp().hold('the job')));
      if (release) res.writeHead(202).end();
      await sleep(Number(query.get('ms')));
      say('kept', { size: length });
      (release || (() => res.end()))();
    },
    '/endless': (res, query) => {
      res.writeHead(200, { 'content-type': query.get('type') }).write('first\n');
      const timer = setInterval(() => res.write('more\n'), Number(query.get('every') ?? 100));
      res.on('close', () => clearInterval(timer));
    },
    '/answer': async (res, query) => {
      say('answering');
      await sleep(Number(query.get('ms')));
      if (query.has('drop')) return res.destroy();
      res.writeHead(Number(query.get('status')), query.has('to') ? { location: query.get('to') } : {}).end();
      say('answered');
    },
    '/throw-late': (res, query) => {
      res.writeHead(200)[query.has('end') ? 'end' : 'write']('begun');
      throw new Error('boom');
    },
    '/no-content': (res) => res.writeHead(204).end(),
    '/file.zip': (res) => res.writeHead(200, { 'content-type': 'application/zip' }).end('PK'),
    '/hang': () => say('hanging'),
    '/redirect': (res, query) =>
      setTimeout(() => res.writeHead(302, { location: query.get('to') }).end(), Number(query.get('ms'))),
    '/app-events': (res) => res.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: 1\n\n'),
    '/uncached': (res) =>
      res
        .writeHead(200, { ...HTML, 'cache-control': 'no-store' })
        .end(`${PAGE}<script>onunload = () => {}</script>`),
    '/page': (res, query) => {
      const { body = PAGE, ...headers } = Object.fromEntries(query);
      const compress = { gzip: gzipSync, br: brotliCompressSync }[headers['content-encoding']] ?? Buffer.from;
      const bytes = compress(body);
      res.writeHead(200, { ...HTML, etag: '"1"', 'content-length': bytes.length, ...headers }).end(bytes);
    },
    '/untyped': (res) => res.end('<!DOCTYPE html><title>made</title><p>caf&eacute;'),
    '/streamed': async (res) => {
      res.writeHead(200, HTML);
      for (const byte of Buffer.from(PAGE)) await new Promise((done) => res.write(Buffer.of(byte), done));
      await gate.promise;
      res.end('<p>end');
    },
  };

  return async (req, res, next) => {
    const { pathname, searchParams } = new URL(req.url, 'http://app');
    if (responses[pathname]) return responses[pathname](res, searchParams);
    if (actions[pathname])
      return res.end(JSON.stringify((await actions[pathname](searchParams, req)) ?? 'done'));
    if (pathname === '/' && pageDelay) await sleep(pageDelay);
    next();
  };
}

function deferred() {
  const result = {};
  result.promise = new Promise((resolve) => Object.assign(result, { resolve }));
  return result;
}
