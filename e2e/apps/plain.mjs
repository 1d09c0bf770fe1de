// The test app's routes on a server that knows nothing of lasttab, and dies at once of a signal.
import { createServer } from 'node:http';
import { routes } from './routes.mjs';

const handler = routes();
createServer((req, res) => handler(req, res, () => res.writeHead(404).end())).listen(
  process.argv[2],
  '127.0.0.1',
);
