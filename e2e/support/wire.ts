// Talks to the server without a browser.
import { once } from 'node:events';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { Transform } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import { decode, encode } from '../../server/shared/values.js';
import { assembler, lineOf, messagesIn } from '../../server/shared/wire.js';
import { waitFor } from './process.js';

let made = 0;

export function helloQuery(fields = {}) {
  made++;
  return new URLSearchParams({ tab: `tab${made}`, page: `page${made}`, order: 1, seq: 0, ...fields });
}

/** One message from a page. With `data`, it is a call that carries that. */
export function wireLine({ data, ...message }) {
  const isCall = ['call', 'send', 'quit', 'finish'].includes(message.type);
  return lineOf(isCall ? { name: message.type, value: encode(data, 'It'), ...message } : message);
}

export const QUIT = wireLine({ type: 'quit', n: 1 });

/** Sends one line by request, as a page of its own. */
export const postLine = (app, body) =>
  app.fetch(`/__lasttab/messages?${helloQuery()}`, { method: 'POST', body });

/** A tab that is only a WebSocket. `url` must carry the token, if the app has one. */
export async function wireTab(url, { hello = {}, headers = {}, confirm = true, ...options } = {}) {
  const { origin, host, search } = new URL(url);
  const address = `ws://${host}/__lasttab/ws?${helloQuery(hello)}&${search.slice(1)}`;
  const socket = new WebSocket(address, { headers: { origin, ...headers }, ...options });
  const messages = [];
  const send = (message) => socket.send(wireLine(message));
  const assemble = assembler();
  socket.on('message', (data, isBinary) => {
    const frame = assemble(isBinary ? data : `${data}`);
    for (const { value, ...message } of frame ? messagesIn(frame) : []) {
      messages.push(value ? { ...message, value: decode(value, 'It') } : message);
      if (message.type === 'sync' && confirm) {
        send({ type: 'progress', seq: messages.findLast(({ seq }) => seq)?.seq ?? 0, streams: [] });
        send({ type: 'synced' });
      }
    }
  });
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'open');
  socket.on('error', () => {});
  // It is welcomed once it has answered a ping.
  if (options.autoPong !== false && messages.length === 0) await once(socket, 'message');
  const all = (type) => messages.filter((message) => message.type === type);
  return {
    socket,
    closed,
    send,
    all,
    messages,
    next: (type) => waitFor(() => all(type)[0]),
    leave(navigating = false) {
      send({ type: 'goodbye', navigating });
      return closed;
    },
  };
}

/** Unlike `fetch`, this sends the path and the headers exactly as given. */
export async function rawRequest(port, path, { body = undefined, ...options } = {}) {
  const [response] = await once(
    request({ host: '127.0.0.1', port, path, agent: false, ...options }).end(body),
    'response',
  );
  const bytes = await buffer(response);
  return { status: response.statusCode, headers: response.headers, bytes, text: bytes.toString() };
}

function slowTo(bytesPerSecond) {
  return new Transform({
    transform: (chunk, _encoding, done) =>
      setTimeout(done, (1000 * chunk.length) / bytesPerSecond, null, chunk),
  });
}

/** A TCP forward, as `ssh -L` makes. `cut` breaks it on the browser's side only. `speed` is in bytes a second. */
export function forwardTo(port, host = '127.0.0.1', speed = undefined) {
  const pairs = new Set();
  const stranded = [];
  const server = createServer((near) => {
    if (server.down) return near.destroy();
    const far = connect(port, host);
    const pair = { near, far };
    pairs.add(pair);
    const end = () => pairs.delete(pair) && near.end() && far.end();
    for (const socket of [near, far]) socket.on('error', end).on('close', end);
    if (speed) near.pipe(slowTo(speed)).pipe(far).pipe(slowTo(speed)).pipe(near);
    else near.pipe(far).pipe(near);
  });
  return Object.assign(server, {
    down: false,
    cut() {
      for (const { near, far } of pairs) {
        near.unpipe(far);
        far.unpipe(near).resume();
        near.destroy();
        stranded.push(far);
      }
      pairs.clear();
    },
    /** Lets the server learn of the cut at last. */
    closeStranded() {
      for (const far of stranded.splice(0)) far.destroy();
    },
    closeAllConnections() {
      this.cut();
      this.closeStranded();
    },
  });
}
