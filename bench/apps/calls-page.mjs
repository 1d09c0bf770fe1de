// The page's side of calls.mjs. Each library does each kind of work that it can, and `measure` times one.
import { createTRPCUntypedClient, createWSClient, wsLink } from '@trpc/client';
import { createBirpc } from 'birpc';
import { newWebSocketRpcSession } from 'capnweb';

const address = (/** @type {string} */ name) => `ws://${location.host}/${name}`;
const BYTES = new Uint8Array(8 * 1024 * 1024).map((_, at) => at);

/** @param {string} name @returns {Promise<WebSocket>} */
async function open(name) {
  const socket = Object.assign(new WebSocket(address(name)), { binaryType: 'arraybuffer' });
  await new Promise((resolve) => socket.addEventListener('open', resolve));
  return socket;
}

/** @param {AsyncIterable<unknown>} items @returns {Promise<number>} */
async function count(items) {
  let seen = 0;
  for await (const _ of items) seen++;
  return seen;
}

const [bare, forBirpc] = await Promise.all([open('bare'), open('birpc')]);
/** Resolves with the answer, or with the number of lines before it. @param {string | Uint8Array<ArrayBuffer>} request */
const ask = (request) =>
  new Promise((resolve) => {
    let lines = 0;
    bare.onmessage = ({ data }) => {
      const value = typeof data === 'string' ? JSON.parse(data) : new Uint8Array(data);
      if (typeof value === 'string') lines++;
      else resolve(value ?? lines);
    };
    bare.send(request);
  });
const trpc = createTRPCUntypedClient({
  links: [wsLink({ client: createWSClient({ url: address('trpc') }) })],
});

/** @type {Record<string, any>} */
const { birpc, capnweb, lasttab } = {
  birpc: createBirpc(
    {},
    {
      post: (data) => forBirpc.send(data),
      on: (listener) => forBirpc.addEventListener('message', ({ data }) => listener(data)),
      serialize: JSON.stringify,
      deserialize: JSON.parse,
    },
  ),
  capnweb: newWebSocketRpcSession(address('capnweb')),
  lasttab: window.lasttab.api,
};

/** @type {Record<string, any>} */
const LIBRARIES = {
  'a bare WebSocket': {
    add: (/** @type {number[]} */ input) => ask(JSON.stringify(['add', input])),
    rows: () => ask('["rows"]'),
    bytes: () => ask('["bytes"]'),
    take: ask,
    lines: () => ask('["lines"]'),
  },
  lasttab: {
    add: lasttab.add,
    rows: lasttab.rows,
    bytes: lasttab.bytes,
    take: lasttab.take,
    lines: () => count(lasttab.lines()),
  },
  birpc: { add: birpc.add, rows: birpc.rows },
  tRPC: {
    add: (/** @type {number[]} */ input) => trpc.query('add', input),
    rows: () => trpc.query('rows'),
    lines: () =>
      new Promise((resolve) => {
        let seen = 0;
        trpc.subscription('lines', undefined, { onData: () => void seen++, onStopped: () => resolve(seen) });
      }),
  },
  'Cap’n Web': {
    add: (/** @type {number[]} */ input) => capnweb.add(input),
    rows: () => capnweb.rows(),
    bytes: () => capnweb.bytes(),
    take: (/** @type {Uint8Array} */ bytes) => capnweb.take(bytes),
    lines: async () => count(await capnweb.lines()),
  },
};

/** Each resolves with whether the whole answer came. @type {Record<string, (call: any) => Promise<boolean>>} */
const WORK = {
  async add(call) {
    for (let n = 0; n < 300; n++) if ((await call([n, 1])).sum !== n + 1) return false;
    return true;
  },
  rows: async (call) => (await call()).length === 20_000,
  bytes: async (call) => (await call()).length === BYTES.length,
  take: async (call) => (await call(BYTES)) === BYTES.length,
  lines: async (call) => (await call()) === 10_000,
};

Object.assign(window, {
  ableTo: (/** @type {string} */ work) => Object.keys(LIBRARIES).filter((name) => LIBRARIES[name][work]),
  async measure(/** @type {string} */ work, /** @type {string} */ library) {
    const from = performance.now();
    if (!(await WORK[work]?.(LIBRARIES[library][work]))) throw new Error(`${library} got ${work} wrong.`);
    return performance.now() - from;
  },
});
