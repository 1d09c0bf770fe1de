// A checkbook: it opens in the browser, and stops when its last tab closes.
import { join } from 'node:path';
import envPaths from 'env-paths';
import { type App, launch } from 'lasttab';
import { createApi } from './api.js';
import { load } from './store.js';

const file = join(envPaths('lasttab-ledger', { suffix: '' }).data, 'ledger.json');

try {
  // A damaged file is reported before any window opens.
  load(file);
  const app: App = await launch({
    name: 'lasttab-ledger',
    root: new URL('web', import.meta.url),
    vite: process.argv.includes('--dev'),
    api: createApi(file, () => app.broadcast('changed')),
  });
  for (const event of ['notice', 'error'] as const) app.on(event, ({ message }) => console.error(message));
  console.log(`The ledger is open at ${app.url}\nIt is kept in ${file}`);

  const { reason, exitCode } = await app.closed;
  console.log(`Stopped (${reason}).`);
  process.exitCode = exitCode;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
