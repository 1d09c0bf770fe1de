// A server for the proxy to front: /100 streams 100 MB of HTML.
import { createServer } from 'node:http';
import { Readable } from 'node:stream';

const CHUNK = Buffer.alloc(50_000, '<p>text</p>');

createServer((req, res) => {
  res.writeHead(200, { 'content-type': 'text/html' });
  const megabytes = Number(req.url?.slice(1)) || 0;
  Readable.from(Array(megabytes * 20).fill(CHUNK)).pipe(res);
}).listen(Number(process.argv[2]), '127.0.0.1');
