// The least that any library must add to bare Node: a second file, a record, a browser, and a token to swap.
const { spawn } = process.getBuiltinModule('node:child_process');
const { readFileSync, writeFileSync } = process.getBuiltinModule('node:fs');
const { createServer } = process.getBuiltinModule('node:http');

const server = createServer((req, res) => {
  if (req.url !== '/') res.writeHead(303, { location: '/' }).end();
  else res.writeHead(200, { 'content-type': 'text/html' }).end(readFileSync(`${process.argv[2]}/index.html`));
}).listen(0, '127.0.0.1', () => {
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  const url = `http://127.0.0.1:${port}/?token`;
  writeFileSync(`${process.env.XDG_STATE_HOME}/least.json`, `${port}`);
  spawn(`${process.env.BROWSER}`, [url], { stdio: 'ignore', detached: true }).unref();
  console.log(url);
});
