// A checkbook: it opens in the browser, and stops when its last tab closes.
import { join } from 'node:path';
import envPaths from 'env-paths';
import { run } from 'lasttab';
import { type Api, createApi, type Events } from './api.js';
import { load } from './store.js';

const file = join(envPaths('lasttab-ledger', { suffix: '' }).data, 'ledger.json');
// A damaged file is reported before any window opens.
load(file);

const api: Api = createApi(file, () => app.broadcast('changed'));
const app = await run<Events>({
  name: 'lasttab-ledger',
  root: 'web',
  vite: process.argv.includes('--dev'),
  api,
});
console.log(`It is kept in ${file}`);
