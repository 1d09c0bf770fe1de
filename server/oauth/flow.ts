// One trip through the browser: out to the provider, and back with an answer that has our `state`.

import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { checkValue } from '../base/check.js';
import { LasttabError, messageOf } from '../base/errors.js';
import { isSameSecret, randomSecret } from '../base/secrets.js';
import { after, deferred, formatDuration, onAbort, within } from '../base/time.js';
import { openBrowser } from '../desktop/open-browser.js';
import { type Page, sendPage } from '../http/page.js';
import { codeFor, OAuthError } from './error.js';
import { listenForRedirect, NOT_THE_ANSWER } from './listener.js';
import { type ListenOptions, providerUrl } from './options.js';

const DEFAULT_TIMEOUT = 300_000;
/** For the browser to take the result page. */
const DELIVERY_WAIT = 1000;

const SIGNED_IN: Page = {
  status: 200,
  title: 'You are signed in',
  text: 'You can close this tab and go back to the app.',
};
const REPEAT: Page = {
  status: 409,
  title: 'This sign-in was already received',
  text: 'You can close this tab.',
};

interface Attempt {
  redirectUri: string;
  state: string;
}

interface Steps<Result> {
  authorizationUrl(attempt: Attempt): string | URL | Promise<string | URL>;
  /** Runs before the page says whether the sign-in worked. */
  complete(params: URLSearchParams, attempt: Attempt): Result | Promise<Result>;
  /** Only `onUrl` can tell the caller the URL, so without it and without a browser nobody can sign in. */
  needsBrowser: boolean;
}

export async function signIn<Result>(options: ListenOptions, steps: Steps<Result>): Promise<Result> {
  const { signal, timeout = DEFAULT_TIMEOUT } = options;
  signal?.throwIfAborted();
  const state = randomSecret(32);
  const answer = deferred<URLSearchParams>();
  const failure = deferred<never>();
  let answered = false;
  let page: ServerResponse | undefined;

  const accept = (params: URLSearchParams, res?: ServerResponse): Page | undefined => {
    const states = params.getAll('state');
    if (states.length !== 1 || !isSameSecret(`${states[0]}`, state)) return NOT_THE_ANSWER;
    if (answered) return REPEAT;
    [answered, page] = [true, res];
    answer.resolve(params);
    return undefined;
  };
  const listener = await listenForRedirect(options, (params, res) => {
    const refusal = accept(params, res);
    if (refusal) sendPage(res, refusal);
  });
  const attempt = { redirectUri: listener.redirectUri, state };

  const unwatch = onAbort(signal, () => failure.reject(signal?.reason));
  const cancelTimeout = after(timeout, () => {
    const message = `Nobody signed in within ${formatDuration(timeout)}. Try again, or raise the option "timeout".`;
    if (!answered) failure.reject(new LasttabError('oauth-timeout', message));
  });

  const run = async (): Promise<Result> => {
    const address = await steps.authorizationUrl(attempt);
    checkValue('The authorization URL', address, providerUrl);
    signal?.throwIfAborted();
    const url = new URL(address).href;
    const opening = await openBrowser(url, options, ({ message }) => {
      if (steps.needsBrowser && !answered) failure.reject(noBrowser(message));
    });
    const opened = opening === 'begun';
    if (!opened && steps.needsBrowser) throw noBrowser('No browser was opened.');
    const submit = (pasted: string): void => {
      if (accept(paramsOf(pasted)) !== NOT_THE_ANSWER) return;
      const message = `That is not the answer to this sign-in. Paste the whole address that starts with ${attempt.redirectUri}`;
      throw new LasttabError('oauth-invalid-redirect', message);
    };
    // Not awaited: it may be waiting for a paste that the browser's own redirect makes needless.
    Promise.resolve(options.onUrl?.({ url, opened, submit })).catch(failure.reject);

    const params = await answer.promise;
    const error = params.get('error');
    if (error !== null)
      throw new OAuthError(error, params.get('error_description') ?? undefined, codeFor(error, 'sign-in'));
    return steps.complete(params, attempt);
  };

  let outcome = SIGNED_IN;
  try {
    return await Promise.race([run(), failure.promise]);
  } catch (error) {
    outcome = { status: 400, title: 'The sign-in failed', text: messageOf(error) };
    throw error;
  } finally {
    cancelTimeout();
    unwatch();
    if (page) await deliver(page, outcome);
    await listener.close();
  }
}

function noBrowser(why: string): LasttabError {
  const cause = why.replace(' Open the address yourself.', '');
  return new LasttabError(
    'no-browser',
    `${cause} Pass the option "onUrl" to show the user where to sign in.`,
  );
}

async function deliver(res: ServerResponse, page: Page): Promise<void> {
  const { socket } = res.req;
  res.shouldKeepAlive = false;
  sendPage(res, page);
  if (!socket.destroyed) await within(DELIVERY_WAIT, once(socket, 'close'));
}

/** People paste with quotes and line breaks, and some browsers leave the scheme out. */
function paramsOf(pasted: string): URLSearchParams {
  const [, query = '', fragment = ''] =
    /^[^?#]*(?:\?([^#]*))?(?:#(.*))?$/.exec(`${pasted}`.replace(/\s|^\s*["'<]|["'>]\s*$/g, '')) ?? [];
  const params = new URLSearchParams(query);
  return params.has('state') ? params : new URLSearchParams(fragment);
}
