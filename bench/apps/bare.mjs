// The baseline: node:http, one page, and nothing else.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const server = createServer((_req, res) => {
  res.writeHead(200, { 'content-type': 'text/html' }).end(readFileSync(`${process.argv[2]}/index.html`));
}).listen(0, '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  console.log(`http://127.0.0.1:${port}/`);
});
