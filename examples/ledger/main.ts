// A checkbook: it opens in the browser, and stops when its last tab closes.
import { join } from 'node:path';
import { run } from 'lasttab';
import { type Api, createApi, type Events } from './api.js';

const file = (): string => join(app.dataFolder, 'ledger.json');
const api: Api = createApi(file, () => app.broadcast('changed'));
const app = await run<Events>({
  name: 'lasttab-ledger',
  root: 'web',
  vite: process.argv.includes('--dev'),
  api,
});
console.log(`It is kept in ${file()}`);
