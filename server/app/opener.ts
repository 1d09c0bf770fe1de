// Opens the app in a tab or a window, for every entry point.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { CommonOptions } from '../base/types.js';
import { type Opening, openBrowser, type WindowOpening } from '../desktop/open-browser.js';
import { redirect } from '../http/page.js';
import { splitUrl } from '../http/request.js';
import { PREFIX, TOKEN_PARAM } from '../shared/protocol.js';
import type { AppWindow, WindowHost } from './window.js';

export class Opener {
  /** Only in an app that has a window, once that part has loaded. */
  window: AppWindow | undefined;
  readonly #options: CommonOptions;
  readonly #host: WindowHost;
  readonly #loaded: Promise<unknown> | undefined;

  constructor(options: CommonOptions, host: WindowHost) {
    this.#options = options;
    this.#host = host;
    host.endpoints.routes.set('GET app/', enter);
    const { window } = options;
    if (!window) return;
    this.#loaded = import('./window.js').then(({ AppWindow }) => {
      this.window = new AppWindow(window === true ? {} : window, host);
    });
  }

  /** `address` is asked once for each try, since a ticket works only once. A launch that is about to end `isGuest`. */
  async open(address: () => string, isGuest = false): Promise<Opening> {
    await this.#loaded;
    const plainly = (): Promise<Opening> => this.#open(address());
    const own = isGuest ? undefined : this.window;
    return own?.wantsOwnBrowser
      ? this.#open(address(), (browser, url) => own.start(browser, url, plainly))
      : plainly();
  }

  #open(url: string, start?: WindowOpening['start']): Promise<Opening> {
    const { events, className } = this.#host;
    return openBrowser(url, this.#options, events.notify, { url: entranceTo(url, className), start });
  }
}

/** Chromium names a window after the host and path of its first address, with no port. So each app has a path of its own. */
function entranceTo(address: string, className: string): string {
  const { origin, pathname, search, hash } = new URL(address);
  const [, rest = search, token = ''] = new RegExp(`^(.*)[?&](${TOKEN_PARAM}=[^&]*)$`).exec(search) ?? [];
  return `${origin}${PREFIX}app/${className}?to=${encodeURIComponent(pathname + rest)}${token && `&${token}`}${hash}`;
}

function enter(req: IncomingMessage, res: ServerResponse): void {
  const to = URL.parse(new URLSearchParams(splitUrl(req)[1]).get('to') ?? '/', 'http://app');
  redirect(res, 302, to?.protocol === 'http:' ? to.pathname + to.search : '/');
}
