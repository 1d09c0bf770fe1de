// The test app's functions.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { on, once } from 'node:events';
import { createReadStream, createWriteStream, watch } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { caller, dialog } from 'lasttab';
import { say } from './routes.mjs';

class Rows extends Array {}
const AWKWARD = {
  class: new (class Row {})(),
  subclass: new Rows(),
  function: { on() {} },
  promise: [Promise.resolve()],
  huge: 'x'.repeat(2 ** 24),
};

class Shelf {
  count() {
    return this.db.rows.length;
  }
}
class Library extends Shelf {
  db = { rows: ['beach', 'hill'], drop: () => say('dropped') };
  #hidden = () => 'field';
  arrow = () => this.#hidden();
  search(word) {
    return this.db.rows.filter((row) => this.#matches(row, word));
  }
  #matches(row, word) {
    return row.includes(word);
  }
  call() {
    return 'own';
  }
  get wipe() {
    return say('dropped');
  }
}

let stashed;
const lateSignals = [];

export const createApi = (getApp) => ({
  echo: (value) => value,
  awkward: (kind) => AWKWARD[kind],
  /** A small Buffer is a view of a pool that others share. */
  buffer: () => Buffer.from('abc'),
  bytes: (length) => Buffer.alloc(length, 7),
  fail(ms = 0) {
    return sleep(ms).then(() =>
      Promise.reject(Object.assign(new RangeError('No such row'), { code: 'ENOROW' })),
    );
  },
  async keep(body, ms = 200) {
    say('begun');
    await sleep(ms);
    say('kept', { size: body.length });
    return body.length;
  },
  async who() {
    await sleep(1);
    getApp().send(caller().tab, 'private', caller().tab);
    getApp().broadcast('public');
    return caller().tab;
  },
  untilGone() {
    say('begun');
    return new Promise((resolve) => caller().signal.addEventListener('abort', () => resolve(say('aborted'))));
  },
  withSignal: () => sleep(300, 0, { signal: caller().signal }).then(() => say('saved')),
  close: () => getApp().close(),
  photos: new Library(),
  settings: { window: { size: () => 'large' } },
  invalid() {
    const cause = Object.assign(new TypeError('Inner'), { at: new Date(5) });
    const error = new AggregateError([new RangeError('One')], 'Not valid', { cause });
    cause.outer = error;
    Object.defineProperty(error, 'issues', { value: [{ path: ['a'], bytes: Uint8Array.of(1) }] });
    throw Object.assign(error, { socket: process.stdout, _workings: 1 });
  },
  async scan({ signal, ms, isDeaf }) {
    say('begun');
    await sleep(ms, undefined, isDeaf ? {} : { signal });
    say('kept');
    return signal.aborted;
  },
  watchUntil: (signal) => void watch(import.meta.dirname, { signal }).on('close', () => say('released')),
  open: (options) => dialog.open(options),
  save: (options) => dialog.save(options),
  rows: (length) => Array.from({ length }, (_, id) => ({ id, text: `Entry ${id}` })),
  async *each(values) {
    yield* values;
  },
  async describe(...files) {
    say('begun');
    const one = async (file) => {
      const hash = createHash('sha1');
      for await (const chunk of file.stream()) hash.update(chunk);
      const { name, type, size, lastModified } = file;
      return { isFile: file instanceof File, name, type, size, lastModified, sha1: hash.digest('hex') };
    };
    const described = await Promise.all(files.map((file) => one(file.nested?.get('file') ?? file)));
    return { described, megabytes: process.resourceUsage().maxRSS / 1024 };
  },
  stash(file) {
    stashed = new File([file], 'copy').slice(1, 3);
  },
  stashed: async () => [await stashed.text(), await new Blob([stashed]).text()],
  /** Has a worker thread read the file, and then a slice of it. */
  inWorker(file) {
    const code = `const { parentPort, workerData } = require('node:worker_threads');
      workerData.slice(0, 2).text().then((text) => parentPort.postMessage(text));`;
    const read = async (workerData) =>
      (await once(new Worker(code, { eval: true, workerData }), 'message'))[0];
    return Promise.all([file, file.slice(1)].map((blob) => read(blob).catch(({ code }) => code)));
  },
  /** Sends the value back as an event. */
  announce: (name, value) => getApp().broadcast(name, value),
  toOwnTab(count, size) {
    for (let n = 0; n < count; n++) getApp().send(caller().tab, 'private', 'x'.repeat(size));
  },
  read: () => ({ version: 'old', text: 'x'.repeat(100_000) }),
  edit: (ms) => (ms < 0 ? Promise.resolve() : sleep(ms)).then(() => getApp().broadcast('version', 'new')),
  useSignal: (_given) => sleep(0, 0, { signal: caller().signal }),
  /** Listens to its signal in a way that does not keep the call's context, and perhaps only when `listenLate` says so. */
  listen(how) {
    const { signal } = caller();
    if (how === 'late') lateSignals.push(signal);
    else
      (how === 'any' ? AbortSignal.any([signal]) : signal).addEventListener('abort', () =>
        say('aborted', { how }),
      );
  },
  listenLate: () => lateSignals.pop().addEventListener('abort', () => say('aborted', { how: 'late' })),
  async store(file, path) {
    await pipeline(file.stream(), createWriteStream(path));
    return getApp().fileUrl(path);
  },
  fileUrl: (...args) => getApp().fileUrl(...args),
  async awaitClose() {
    await getApp().close();
  },
  async closeThenKeep() {
    void getApp()
      .close()
      .finally(() => say('after'));
    await sleep(500);
    say('kept');
  },
  watch: () =>
    void watch(import.meta.dirname, { signal: caller().signal }).on('close', () => say('released')),
  file: (name) => createReadStream(name).on('close', () => say('released')),
  output: (text) => spawn('echo', [text]).stdout.setEncoding('utf8'),
  paths: (files) => files.map((file) => file.webkitRelativePath),
  keepFile: async (file) => say('kept', { size: (await file.arrayBuffer()).byteLength }),
  emitted: () => on(process, 'never'),
  webStream: () => new ReadableStream({ cancel: () => say('released') }),
  /** It waits `ms` for each item, and its clean-up takes `cleanUp`. */
  async *ticks({ ms = 20, heeds = false, count = Infinity, cleanUp = 0, fails = false }) {
    const finish = async () => {
      await sleep(cleanUp);
      if (fails) throw new Error('Disk full');
      say('released');
    };
    try {
      yield 0;
      for (let n = 1; n < count; n++) yield await sleep(ms, n, heeds ? { signal: caller().signal } : {});
    } finally {
      await finish();
    }
  },
  async *count(to = Infinity, size = 0) {
    let n = 0;
    try {
      while (n < to) {
        say('made', { n, tab: caller().tab });
        yield size ? 'x'.repeat(size) : n;
        n++;
      }
    } finally {
      await sleep(100);
      say('released', { n });
    }
  },
  async *broken() {
    yield 1;
    throw new TypeError('Broken');
  },
  async *stuck() {
    yield 1;
    await new Promise(() => {});
  },
});
