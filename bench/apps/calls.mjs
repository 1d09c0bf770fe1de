// The same answer from a function of `api` and from a route.
import { launch } from 'lasttab';

const app = await launch({
  root: process.argv[2],
  api: { add: (/** @type {number} */ a, /** @type {number} */ b) => ({ sum: a + b }) },
  handler: (req, res, next) =>
    req.url === '/add' ? res.setHeader('content-type', 'application/json').end('{"sum":3}') : next(),
});
console.log(app.url);
