import { encode } from '../../server/base/values.js';
import { waitFor } from './process.js';
import { wireTab } from './wire.js';

/** Makes one call from a tab that then stays, and resolves with the server's reply, or with nothing if it goes. */
export async function wireCall(app, name, ...args) {
  const tab = await wireTab(app.url);
  tab.send({ type: 'call', n: 1, name, args: encode(args, name) });
  await waitFor(() => tab.all('reply')[0] ?? tab.all('failure')[0] ?? tab.socket.readyState > 1);
  return tab.all('reply')[0] ?? tab.all('failure')[0];
}
