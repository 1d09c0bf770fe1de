import { test as base, openTab } from './fixtures.js';
import { blockWebSockets } from './pages.js';
import { waitFor } from './process.js';
import { forwardTo, wireTab } from './wire.js';

/** Makes one call from a tab that then stays. Resolves with its `value` or its `error`, or with nothing if the server goes. */
export async function wireCall(app, name, ...args) {
  const tab = await wireTab(app.url);
  tab.send({ type: 'call', n: 1, name, data: args });
  await waitFor(() => tab.all('reply')[0] ?? tab.all('failure')[0] ?? tab.socket.readyState > 1);
  return tab.all('reply')[0] ?? tab.all('failure')[0];
}

/** A tab whose line to the app is a forward, which the test can cut. */
export async function tabBehindForward({ context, serve }, app, speed = undefined) {
  const forward = forwardTo(app.port, undefined, speed);
  const tab = await openTab(context, app.url.replace(`:${app.port}/`, `:${await serve(forward)}/`));
  return { tab, forward };
}

export const CHANNELS = { 'a WebSocket': () => {}, 'a stream alone': blockWebSockets };

export const MIB = 1024 * 1024;

export const test = base.extend({
  app: async ({ run }, use) => use(await run.app({ api: true, hooks: ['first'] })),
  tab: async ({ app, context }, use) => use(await openTab(context, app.url, 2)),
});

/** What the promise that `code` makes in the page rejects with. */
export const failureOf = (tab, code) =>
  tab.evaluate(
    `Promise.resolve(${code}).then(() => 'no error', (error) => ({ isError: error instanceof Error, name: error.name, message: error.message, code: error.code }))`,
  );
