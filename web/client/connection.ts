// The public object: `window.lasttab`, which `connect()` also returns.
import type { Boot } from '../../server/base/protocol.js';
import { currentBoot } from './cached.js';
import { Client } from './client.js';
import type { Connection } from './types.js';

export function start(given: Boot | undefined): Connection {
  // An element whose id is "lasttab" also shows up under this name.
  if (typeof window.lasttab?.finish !== 'function') window.lasttab = topConnection() ?? create(given);
  return window.lasttab;
}

/** A frame is no tab: it shares the connection of the page around it. */
function topConnection(): Connection | undefined {
  try {
    return top !== window && top?.lasttab.state ? top.lasttab : undefined;
  } catch {
    return undefined;
  }
}

function create(given: Boot | undefined): Connection {
  const client = new Client();
  const { line } = client;
  const boot = currentBoot(given);
  if (boot !== 'leaving') client.start(boot);
  return {
    get state() {
      return client.state;
    },
    get reason() {
      return client.reason;
    },
    get id() {
      return line.hello.order > 0 ? line.hello.tab : '';
    },
    get channels() {
      return client.channels;
    },
    get tabs() {
      return client.roster.tabs;
    },
    get tabCount() {
      return client.roster.count;
    },
    get held() {
      return client.roster.held;
    },
    get server() {
      return line.boot?.server;
    },
    get input() {
      return line.boot?.input;
    },
    get launch() {
      return line.boot?.launch;
    },
    get notice() {
      return client.showsNotice;
    },
    set notice(wanted) {
      client.showsNotice = wanted;
    },
    api: client.delivery.calls.api as Connection['api'],
    on: (name: string, listener: (value: never) => void) => client.on(name, listener),
    send: (name, data) => client.send(`${name}`, data),
    quit: () => client.quit(),
    finish: (value) => client.finish(value),
  };
}
