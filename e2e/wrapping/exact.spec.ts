// Generated answers, fetched directly and through lasttab, are the same but for the changes that the manual lists.
import { createHash } from 'node:crypto';
import { request } from 'node:http';
import { createServer } from 'node:net';
import fc from 'fast-check';
import { expect, test } from '../support/fixtures.js';
import { sleep } from '../support/process.js';

const latin1 = (text) => Buffer.from(text).toString('latin1');
const VALUES = ['plain', '', 'a, b;q="c"', latin1('报告 é€'), '\xe9\xff', 'tab\there', 'x'.repeat(20_000)];
const header = fc.oneof(
  fc.tuple(
    fc.constantFrom('X-One', 'x-two', 'X-THREE', 'Set-Cookie', 'ETag', 'Date', 'Link'),
    fc.constantFrom(...VALUES),
  ),
  fc.constant(['Content-Disposition', latin1('attachment; filename="报告.txt"')]),
  fc.constant(['Location', '/elsewhere?a=%20#b']),
  fc.constant(['Content-Encoding', 'gzip']),
);
const answers = fc.record({
  method: fc.constantFrom('GET', 'GET', 'POST', 'HEAD', 'DELETE'),
  status: fc.constantFrom(200, 200, 201, 204, 206, 302, 304, 404, 418, 503, 799),
  reason: fc.constantFrom('OK', 'Quite  Fine', latin1('Très bien')),
  type: fc.constantFrom(
    'text/plain',
    'text/html',
    'text/event-stream',
    'application/octet-stream',
    undefined,
  ),
  headers: fc.array(header, { maxLength: 6 }),
  framing: fc.constantFrom('length', 'chunks', 'close'),
  framingAt: fc.nat(6),
  hint: fc.boolean(),
  sizes: fc.array(fc.constantFrom(1, 100, 16_384, 70_000, 400_000), { maxLength: 4 }),
  serverPause: fc.constantFrom(0, 0, 15),
  readerPause: fc.constantFrom(0, 0, 0, 120),
  isCut: fc.constantFrom(false, false, false, true),
});

async function write(socket, one) {
  const { method, status, reason, type, framing, sizes, serverPause, isCut } = one;
  const length = sizes.reduce((sum, size) => sum + size, isCut ? 1 : 0);
  const frame = {
    length: ['Content-Length', length],
    chunks: ['Transfer-Encoding', 'chunked'],
    close: ['Connection', 'close'],
  };
  const headers = [
    ...(type ? [['Content-Type', type]] : []),
    ...one.headers.toSpliced(one.framingAt, 0, frame[framing]),
  ];
  const hint = one.hint ? 'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n' : '';
  socket.write(
    `${hint}HTTP/1.1 ${status} ${reason}\r\n${headers.map((pair) => `${pair.join(': ')}\r\n`).join('')}\r\n`,
    'latin1',
  );
  const hasBody = method !== 'HEAD' && status !== 204 && status !== 304;
  for (const [n, size] of hasBody ? sizes.entries() : []) {
    await sleep(serverPause);
    const bytes = Buffer.alloc(size, `${n}\xff-`, 'latin1');
    socket.write(
      framing === 'chunks'
        ? Buffer.concat([Buffer.from(`${size.toString(16)}\r\n`), bytes, Buffer.from('\r\n')])
        : bytes,
    );
  }
  if (hasBody && framing === 'chunks' && !isCut) socket.write('0\r\n\r\n');
  // A server's keep-alive time may run out while its reader pauses.
  if (framing === 'close' || (hasBody && isCut) || one.readerPause) socket.end();
}

function read(port, path, { method, readerPause }) {
  return new Promise((resolve, reject) => {
    const options = { host: '127.0.0.1', port, path, method, agent: false, maxHeaderSize: 2 ** 18 };
    request({ ...options, headers: { origin: `http://127.0.0.1:${port}` } }, (answer) => {
      const hash = createHash('sha1');
      answer.on('error', () => {}).on('data', (chunk) => hash.update(chunk));
      if (readerPause) setTimeout(() => answer.resume(), readerPause, answer.pause());
      answer.on('close', () => {
        const { statusCode, statusMessage, rawHeaders, complete } = answer;
        resolve({
          statusCode,
          statusMessage,
          headers: grouped(rawHeaders),
          body: complete ? hash.digest('hex') : 'cut',
        });
      });
    })
      .on('error', reject)
      .end();
  });
}

/** Without the headers of the connection, and with those of one name together. */
function grouped(raw) {
  const byName = new Map();
  for (let at = 0; at < raw.length; at += 2)
    if (!/^(connection|keep-alive|transfer-encoding)$/i.test(raw[at]))
      byName.set(raw[at], [...(byName.get(raw[at]) ?? []), raw[at + 1]]);
  return [...byName];
}

test('an answer is the same through lasttab as directly', async ({ run, serve }) => {
  const cases = fc.sample(answers, { seed: 27, numRuns: 300 });
  const port = await serve(
    createServer((socket) =>
      socket
        .on('error', () => {})
        .on('data', (head) => {
          const one = cases[/^\w+ \/(\d+)/.exec(head)?.[1]];
          if (one) void write(socket, one);
          else socket.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n');
        }),
    ),
  );
  const app = await run.serve(['--no-auth', '--target', `127.0.0.1:${port}`]);
  for (const [n, one] of cases.entries()) {
    const [direct, through] = await Promise.all([port, app.port].map((to) => read(to, `/${n}`, one)));
    expect(through, JSON.stringify(one).slice(0, 2000)).toEqual(direct);
  }
});
