// What becomes of a request that changes things. A page that is staying sees its answer. Where none does, a failure is
// the app's to report, and a redirect is no end of the matter.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { describeError, LasttabError } from '../base/errors.js';
import { Countdown, until } from '../base/time.js';
import { isNavigation, isOwnHost, nameOfRequest, redirectOf } from '../http/request.js';
import type { Job } from './work.js';

/** A page's last listeners send their requests within this long of its saying that it may go. */
const LAST_LISTENERS = 1000;
/** For a browser to follow a redirect, which takes it a few milliseconds on a quiet machine. */
const FOLLOW_WAIT = 2000;
/** These say that nothing takes such a request, as when a built site still posts to its analytics. */
const NO_TAKER = [404, 405, 501];

interface Save {
  name: string;
  /** No page is left to see its answer. */
  isUnheard: boolean;
}

export class Saves {
  readonly #open = new Map<ServerResponse, Save>();
  /** Those that the browser is to send again, each with the address. */
  readonly #redirected = new Map<Save, string>();
  readonly #reported = new Set<string>();
  readonly #fail: (error: LasttabError) => void;
  #leavingAt = -Infinity;

  constructor(fail: (error: LasttabError) => void) {
    this.#fail = fail;
  }

  /** A request does not say which page made it, so one tab's leaving counts for all. */
  pageMayLeave(): void {
    this.#leavingAt = performance.now();
  }

  pageHasLeft(): void {
    this.pageMayLeave();
    // One that its page had cancelled, and that is over, may not have been swept up yet.
    for (const [res, save] of this.#open) save.isUnheard ||= !(res.destroyed && res.writableEnded);
    for (const save of this.#redirected.keys()) save.isUnheard = true;
  }

  /** What comes from now on is the new page's. */
  pageStarts(): void {
    this.#leavingAt = -Infinity;
  }

  begun(req: IncomingMessage, res: ServerResponse): void {
    const [earlier] = [...this.#redirected].find(([, path]) => path === req.url) ?? [];
    if (earlier) this.#redirected.delete(earlier);
    const isBeacon = req.headers['sec-fetch-mode'] === 'no-cors';
    this.#open.set(res, {
      name: nameOfRequest(req),
      isUnheard: earlier?.isUnheard || isBeacon || this.#isLeaving,
    });
  }

  /** Its connection has closed with no answer. */
  abandoned(res: ServerResponse): void {
    const save = this.#open.get(res);
    if (save) save.isUnheard ||= this.#isLeaving;
  }

  ended(res: ServerResponse, wasAbandoned: boolean): void {
    const save = this.#open.get(res);
    this.#open.delete(res);
    // The answer to a form is the next page.
    if (!save || (isNavigation(res.req) && !wasAbandoned)) return;
    const { statusCode: status, writableEnded: isAnswered } = res;
    const target = (status === 307 || status === 308) && redirectOf(res);
    if (target && isOwnHost(res.req, target)) void this.#awaitFollowing(save, target, wasAbandoned);
    else if (!isAnswered && !res.req.complete) this.#lose(save, 'was cut off before all of it had arrived');
    else if (isAnswered && status >= 400 && !NO_TAKER.includes(status))
      this.#lose(save, `was answered with ${status}`);
  }

  /** Returns whether no page will hear that its handler has thrown. The caller then reports that. */
  threw(res: ServerResponse, cause: unknown): boolean {
    const isUnheard = this.#open.get(res)?.isUnheard && (res.destroyed || !isNavigation(res.req));
    const { name, code } = describeError(cause);
    const hasStoppedWithTab =
      res.destroyed && (name === 'AbortError' || code === 'ERR_STREAM_PREMATURE_CLOSE');
    if (isUnheard || res.writableEnded) this.#open.delete(res);
    return Boolean(isUnheard || res.writableEnded) && !hasStoppedWithTab;
  }

  jobs(): Job[] {
    return [...this.#redirected.keys()].map(({ name }) => ({ name, kind: 'work', isEarly: true }));
  }

  get #isLeaving(): boolean {
    return performance.now() - this.#leavingAt < LAST_LISTENERS;
  }

  async #awaitFollowing(save: Save, { pathname, search }: URL, wasAbandoned: boolean): Promise<void> {
    if (!wasAbandoned) {
      const wait = new Countdown(FOLLOW_WAIT);
      this.#redirected.set(save, pathname + search);
      await until(() => !this.#redirected.has(save) || !wait.running, Infinity);
      if (!this.#redirected.delete(save)) return;
    }
    this.#lose(
      save,
      `was redirected to ${pathname}, which the browser did not follow. Have the page send it straight there`,
    );
  }

  #lose({ name, isUnheard }: Save, how: string): void {
    const message = `A request whose page could not see its answer is lost: ${name} ${how}.`;
    if (!isUnheard || this.#reported.has(message)) return;
    this.#reported.add(message);
    this.#fail(new LasttabError('work-lost', message));
  }
}
