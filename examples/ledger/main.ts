// A checkbook: it opens in the browser, and stops when its last tab closes.
import { join } from 'node:path';
import envPaths from 'env-paths';
import express from 'express';
import { launch } from 'lasttab';
import { api } from './api.js';
import { load } from './store.js';

const file = join(envPaths('lasttab-ledger', { suffix: '' }).data, 'ledger.json');

try {
  // A damaged file is reported before any window opens.
  load(file);
  const app = await launch({
    name: 'lasttab-ledger',
    root: new URL('page', import.meta.url),
    handler: express().use(
      '/entries',
      api(file, () => app.broadcast('changed')),
    ),
  });
  app.on('notice', ({ message }) => console.error(message));
  app.on('error', ({ message }) => console.error(message));
  console.log(`The ledger is open at ${app.url}\nIt is kept in ${file}`);

  const { reason, exitCode } = await app.closed;
  console.log(`Stopped (${reason}).`);
  process.exitCode = exitCode;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
