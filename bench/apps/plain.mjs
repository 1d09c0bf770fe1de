// What people write by hand: express, ws and open. It exits when its socket closes, so a reload kills it.
import express from 'express';
import open from 'open';
import { WebSocketServer } from 'ws';

const server = express()
  .use(express.static(`${process.argv[2]}`))
  .listen(0, '127.0.0.1', async () => {
    const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
    const url = `http://127.0.0.1:${port}/`;
    await open(url, { app: { name: `${process.env.BROWSER}` } });
    console.log(url);
  });
new WebSocketServer({ server }).on('connection', (socket) => socket.on('close', () => process.exit(0)));
