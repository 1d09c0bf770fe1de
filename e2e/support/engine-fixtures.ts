// For tests that run once in each engine, which the project's name chooses.
import { startEngine } from './engines.js';
import { test as base } from './fixtures.js';
import { sleep } from './process.js';

export const test = base.extend({
  engine: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern
    async ({}, use, { project }) => {
      const engine = await startEngine(project.name);
      await use(engine);
      await engine.quit();
    },
    { scope: 'worker' },
  ],

  /** The address of another site. */
  elsewhere: async ({ serve }, use) => use(`http://localhost:${await serve(otherSite)}/`),
});

/** The key "h" leads to the address in `home`. */
const ELSEWHERE = `<!doctype html><title>elsewhere</title>
  <script>onkeyup = ({ key }) => key === 'h' && location.replace(new URLSearchParams(location.search).get('home'))</script>`;

async function otherSite(req, res) {
  const query = new URL(req.url, 'http://other').searchParams;
  await sleep(Number(query.get('ms')));
  if (query.has('reset')) res.destroy();
  else if (query.has('to')) res.writeHead(302, { location: query.get('to') }).end();
  else res.writeHead(200, { 'content-type': 'text/html' }).end(ELSEWHERE);
}
