// The same functions behind lasttab, behind three other libraries, and behind a bare WebSocket.
import { initTRPC } from '@trpc/server';
import { applyWSSHandler } from '@trpc/server/adapters/ws';
import { createBirpc } from 'birpc';
import { newWebSocketRpcSession, RpcTarget } from 'capnweb';
import { launch } from 'lasttab';
import { WebSocket, WebSocketServer } from 'ws';

const ROWS = Array.from({ length: 20_000 }, (_, id) => ({
  id,
  text: `Entry ${id}`,
  cents: id * 7,
  paid: id % 2 === 0,
}));
const BYTES = new Uint8Array(8 * 1024 * 1024).map((_, at) => at);

const api = {
  add: (/** @type {number[]} */ [a = 0, b = 0]) => ({ sum: a + b }),
  rows: () => ROWS,
  bytes: () => BYTES,
  take: (/** @type {Uint8Array} */ bytes) => bytes.length,
  async *lines() {
    for (let n = 0; n < 10_000; n++) yield `Line ${n} of the log`;
  },
};

const { router, procedure } = initTRPC.create();
const procedures = router({
  add: procedure.input((value) => /** @type {number[]} */ (value)).query(({ input }) => api.add(input)),
  rows: procedure.query(api.rows),
  lines: procedure.subscription(api.lines),
});

class Target extends RpcTarget {}
Object.assign(Target.prototype, api, {
  lines() {
    const lines = api.lines();
    return new ReadableStream({
      async pull(controller) {
        const { done, value } = await lines.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
    });
  },
});

/** @type {Record<string, (socket: WebSocket) => unknown>} */
const SERVERS = {
  '/bare': (socket) =>
    socket.on('message', async (/** @type {Buffer} */ data, isBinary) => {
      const [name, input] = isBinary ? ['take', data] : JSON.parse(`${data}`);
      if (name === 'bytes') return socket.send(api.bytes());
      if (name === 'lines') for await (const line of api.lines()) socket.send(JSON.stringify(line));
      socket.send(JSON.stringify(name === 'lines' ? null : api[/** @type {'add'} */ (name)](input)));
    }),
  '/birpc': (socket) =>
    createBirpc(api, {
      post: (data) => socket.send(data),
      on: (listener) => socket.on('message', listener),
      serialize: JSON.stringify,
      deserialize: (data) => JSON.parse(`${data}`),
    }),
  '/capnweb': (socket) => newWebSocketRpcSession(/** @type {never} */ (socket), new Target()),
};

// Cap'n Web looks for this, which Node 20 lacks.
Object.assign(globalThis, { WebSocket });
const [sockets, forTrpc] = [new WebSocketServer({ noServer: true }), new WebSocketServer({ noServer: true })];
applyWSSHandler({ wss: forTrpc, router: procedures });

const app = await launch({
  root: process.argv[2],
  api,
  upgrade(req, socket, head) {
    const serve = SERVERS[`${req.url}`] ?? ((opened) => forTrpc.emit('connection', opened, req));
    sockets.handleUpgrade(req, socket, head, (opened) => serve(opened));
  },
});
console.log(app.url);
