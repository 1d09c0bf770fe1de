// The public object: `window.lasttab`, which `connect()` also returns.

import { type Boot, PREFIX, TOKEN_PARAM } from '../../server/shared/protocol.js';
import type { Calls } from './calls.js';
import { Client } from './client.js';
import type { Line } from './line.js';
import { answerOf } from './reader.js';
import { ifAllowed } from './tab.js';
import type { Connection } from './types.js';

const CLOCK_SLACK = 1000;

export function start(given: Boot | undefined): Connection {
  // An element whose id is "lasttab" also shows up under this name.
  if (typeof window.lasttab?.finish !== 'function') window.lasttab = topConnection() ?? create(given);
  return window.lasttab;
}

/** A frame is no tab: it shares the connection of the page around it. */
function topConnection(): Connection | undefined {
  return ifAllowed(() => (top !== window && top?.lasttab.state ? top.lasttab : undefined));
}

function create(given: Boot | undefined): Connection {
  const client = new Client();
  const { line, calls, inbox } = client;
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
      return client.launch?.launch;
    },
    get notice() {
      return client.showsNotice;
    },
    set notice(wanted) {
      client.showsNotice = wanted;
    },
    api: proxyFor(calls, line) as Connection['api'],
    on: (name: string, listener: (value: never) => void) => inbox.on(name, listener),
    send: (name: string, data?: unknown) => calls.send(`${name}`, data),
    quit: () => client.quit(),
    finish: (value) => client.finish(value),
  };
}

/** `api.photos.search(…)`. A name that is not in the app's own list may be a group, or is refused when called. */
function proxyFor(calls: Calls, line: Line, path = ''): object {
  const plain =
    (name: string) =>
    (...args: unknown[]): unknown =>
      answerOf(calls.call('call', name, args));
  return new Proxy(path ? plain(path) : {}, {
    get(target, key) {
      // `await` and `JSON.stringify` ask every object for these two.
      if (typeof key === 'symbol' || key === 'then' || key === 'toJSON') return undefined;
      const [name, known] = [path ? `${path}.${key}` : key, line.boot?.functions];
      // `bind` is then more likely to be the function's own than a member of a group.
      if (path && !known && key in target) return Reflect.get(target, key);
      return known?.includes(name) ? plain(name) : proxyFor(calls, line, name);
    },
  });
}

/**
 * A service worker, and the browser itself after Back, may answer from a cache: with a page that the server never saw, and
 * a client of an earlier run. Where that may be so, this asks the server itself, by POST, which nothing caches.
 */
function currentBoot(given: Boot | undefined): Boot | undefined | 'leaving' {
  const rest = location.search.replace(RegExp(`[?&]${TOKEN_PARAM}=[^&]*`, 'g'), '');
  try {
    const [visit] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
    // A tab that is restored may use the cache too. The server's clock may be another, so its time alone will not do.
    const mayBeOld =
      visit?.type === 'back_forward' || Number(given?.servedAt) < performance.timeOrigin - CLOCK_SLACK;
    if (!given?.hasInput && !mayBeOld && !navigator.serviceWorker?.controller) return given;
    // Synchronous, since the app's next script may read its input.
    const request = new XMLHttpRequest();
    request.open('POST', `${PREFIX}boot${location.search}`, false);
    request.send();
    if (rest === location.search || request.status !== 200) return JSON.parse(request.responseText) as Boot;
  } catch {
    return given;
  }
  // The token has only now become a cookie, so whatever the page has asked for so far was refused.
  // No `stop()` first: WebKit would then give the next page the same refusals.
  location.replace(Object.assign(new URL(location.href), { search: rest.slice(1) }));
  return 'leaving';
}
