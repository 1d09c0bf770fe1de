import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { listen } from './listen.js';
import { postpone } from './postpone.js';

test('an early request is answered whole, and one that was given up is dropped', async () => {
  const server = createServer();
  const resume = postpone(server);
  const url = `http://127.0.0.1:${await listen(server, 0)}`;

  const impatient = new AbortController();
  fetch(`${url}/gone`, { signal: impatient.signal }).catch(() => {});
  const [gone] = await once(server, 'request');
  impatient.abort();
  await new Promise((resolve) => gone.socket.once('close', resolve));
  const early = fetch(`${url}/early`, { method: 'POST', body: 'whole' });
  await once(server, 'request');

  const seen = [];
  server.on('request', async (req, res) => seen.push(req.url) && res.end(await text(req)));
  resume();
  expect([await (await early).text(), seen]).toEqual(['whole', ['/early']]);
  server.close().closeAllConnections();
});
