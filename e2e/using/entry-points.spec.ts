// The same tab scenarios, through every entry point.
import { makeCertificate } from '../support/certificate.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { canListen, SITE } from '../support/process.js';
import { startVite } from '../support/vite.js';
import { rawRequest, wireTab } from '../support/wire.js';

test.use({ ignoreHTTPSErrors: true });

/** Each of these ends the app in a way of its own. */
const ENTRIES = {
  launch: ({ run }) => run.app(),
  'the command line': ({ run }) => run.serve([SITE]),
  'attach to Express @quick': ({ run }) => run.app({ entry: 'express' }),
  'vite @quick': (tools) => startVite(tools),
  'vite preview': (tools) => startVite(tools, { args: ['preview', '--outDir', SITE] }),
  'a wrapped command': ({ run }) =>
    run.serve(['--', 'python3', '-m', 'http.server', '{port}', '--bind', '127.0.0.1', '--directory', SITE]),
};

/** These differ from one above only in the server that we are mounted on. */
const SERVERS = {
  'attach to Fastify': ({ run }) => run.app({ entry: 'fastify' }),
  'attach to Hono': ({ run }) => run.app({ entry: 'hono' }),
  'attach to https': ({ run, folder }) => run.app({ entry: 'https', tls: makeCertificate(folder) }),
  'vite over https': (tools) =>
    startVite(tools, { config: { server: { https: makeCertificate(tools.folder) } } }),
};

async function expectNoStrangers(app) {
  await expect(wireTab(app.url, { headers: { origin: 'http://127.0.0.1:1' } })).rejects.toThrow('403');
  const rebound = await rawRequest(app.port, '/__lasttab/client.js', { headers: { host: 'evil.example' } });
  expect(rebound.status).toBe(403);
}

for (const [entry, start] of Object.entries({ ...ENTRIES, ...SERVERS })) {
  test(`refuses strangers, stays through a reload, links and a second tab, and ends with the last: ${entry}`, async ({
    run,
    folder,
    context,
    serve,
  }) => {
    const app = await start({ run, folder });
    if (!entry.includes('https')) await expectNoStrangers(app);
    const page = await openTab(context, app.url, 2);
    await page.reload();
    await connected(page);
    await page.getByRole('link').click();
    await expect(page).toHaveTitle('two');
    await connected(page);

    await page.goto(`http://localhost:${await serve((_req, res) => res.end('elsewhere'))}/`);
    await expectStays(app);
    await page.goBack();
    await connected(page);

    const second = await openTab(context, app.origin);
    await page.close();
    await expectStays(app);
    await second.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
    expect(await canListen(app.port)).toBe(true);
  });
}

for (const [entry, start] of Object.entries(ENTRIES)) {
  test(`Quit reaches the page, and ends it: ${entry}`, async ({ run, folder, context }) => {
    const app = await start({ run, folder });
    const page = await openTab(context, app.url);
    expect(await page.evaluate(() => lasttab.quit().then(() => lasttab.reason))).toBe('quit');
    await expect(page.getByRole('alert')).toHaveText('The app has stopped. You can close this tab.');
    expect(await app.ended()).toEqual({ code: 0, reason: 'quit' });
  });

  test(`SIGINT reaches the page, and ends it: ${entry}`, async ({ run, folder }) => {
    const app = await start({ run, folder });
    const tab = await wireTab(app.url);
    app.signal('SIGINT');
    expect(await tab.next('closed')).toMatchObject({ reason: 'signal' });
    expect(await app.ended()).toEqual({ code: 130, reason: 'signal' });
  });
}
