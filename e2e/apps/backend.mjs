// Somebody else's server, which knows nothing of lasttab. It is run as a wrapped command.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { WebSocketServer } from 'ws';

const { host = '127.0.0.1', port, print, stubborn, offspring } = JSON.parse(process.argv[2] ?? '{}');
const say = (event, fields) => console.log(JSON.stringify({ event, ...fields }));
const HTML = { 'content-type': 'text/html' };
const PAGE = '<!doctype html><title>backend</title><link rel="icon" href="data:,">';
const LINGER =
  'for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => {}); console.log(process.pid); setTimeout(() => {}, 120_000)';

const routes = {
  '/': (_req, res) => res.writeHead(200, HTML).end(PAGE),
  '/strict': (_req, res) =>
    res
      .writeHead(200, {
        ...HTML,
        'content-encoding': 'gzip',
        'content-security-policy': "default-src 'nonce-own'",
      })
      .end(gzipSync(`${PAGE}<script nonce="own">allowed = true</script><script>forbidden = true</script>`)),
  '/seen': (req, res) =>
    res.end(
      JSON.stringify({ url: req.url, headers: req.headers, args: process.argv.slice(3), own: origin() }),
    ),
  '/cookie': (_req, res) =>
    res
      .writeHead(302, { 'set-cookie': ['a=1', 'b=2; Domain=localhost'], location: `${origin()}/?back#top` })
      .end(),
  '/events': (_req, res) =>
    res.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: first\n\n'),
  async '/upload'(req, res) {
    const hash = createHash('sha1');
    for await (const chunk of req) hash.update(chunk);
    res.end(hash.digest('hex'));
  },
  async '/save'(_req, res) {
    say('saving');
    await sleep(1500);
    say('saved');
    res.end();
  },
  '/cut': (_req, res) => res.writeHead(200, { 'content-length': 9 }).write('part', () => res.destroy()),
  '/pause'(_req, res) {
    res.end(() => server.close().closeAllConnections());
    process.once('SIGUSR2', () => server.listen(port, host));
  },
  '/long-headers': (_req, res) => res.setHeader('link', 'x'.repeat(200_000)).end('shown'),
  '/longer-headers': (_req, res) => res.setHeader('link', 'x'.repeat(400_000)).end(),
  '/not-http': (_req, res) => res.socket.end('220 Hello\r\n\r\n'),
  '/dropped': (_req, res) => res.destroy(),
  '/careless': (_req, res) => res.socket.end('HTTP/1.0 200 OK\nContent-Type: text/plain\n\nshown'),
  '/exit': () => process.exit(7),
};

const server = createServer((req, res) => (routes[req.url.split('?')[0]] ?? routes['/'])(req, res));
const origin = () => `http://${host.includes(':') ? `[${host}]` : host}:${server.address().port}`;
new WebSocketServer({ server, verifyClient: (info) => info.origin === origin() }).on('connection', (socket) =>
  socket.on('message', (data) => socket.send(`${data}`)),
);

setTimeout(() => process.exit(9), 120_000);
for (const signal of ['SIGTERM', 'SIGINT']) {
  process.on(signal, () => {
    say('terminated', { signal });
    // A moment later, so that a second signal would show.
    if (!stubborn) setTimeout(() => process.exit(0), 100);
  });
}

const pids = [process.pid];
if (offspring) {
  // One child that ignores the polite signals, and one daemon whose parent and session are gone.
  const daemon = `require('child_process').spawn(process.execPath, ['-e', '${LINGER}'], { detached: true, stdio: 'inherit' }).unref()`;
  for (const code of [LINGER, daemon])
    pids.push(Number((await once(spawn(process.execPath, ['-e', code]).stdout, 'data'))[0]));
}
say('backend', { pids });
server.listen(
  port,
  host,
  () => print && console.error(`\x1b[32mready\x1b[0m at \x1b[1m${origin()}${print}\x1b[22m`),
);
