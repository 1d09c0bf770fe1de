import {
  abortSignal,
  callback,
  checkOptions,
  flag,
  invalid,
  milliseconds,
  port,
  type Rule,
  text,
} from '../base/check.js';
import type { BrowserOptions } from '../base/types.js';
import { isLoopback } from '../http/origin.js';

/** What a program needs to let the user sign in from a browser somewhere else. */
export interface SignInPrompt {
  /** The provider's page. */
  url: string;
  /** Whether a browser was started on it. */
  opened: boolean;
  /** Takes the address at which the user's browser ended up. Throws, and goes on waiting, if it is not the answer. */
  submit(address: string): void;
}

export interface ListenOptions extends BrowserOptions {
  /** Default `127.0.0.1`. `localhost` listens on both IPv4 and IPv6. */
  host?: '127.0.0.1' | 'localhost' | '::1';
  /** Default: any free port. */
  port?: number;
  /** Default `/callback`. */
  path?: string;
  /** For the user to sign in, in milliseconds. Default 5 min. */
  timeout?: number;
  signal?: AbortSignal;
  /** Called once, when the wait begins. */
  onUrl?(prompt: SignInPrompt): unknown;
}

export interface LoginOptions extends ListenOptions {
  clientId: string;
  /** For providers that demand one even of an installed app, where it is no real secret. */
  clientSecret?: string;
  /** Separated by spaces. */
  scope?: string;
  /** The provider, found by discovery unless both endpoints are given. */
  issuer?: string | URL;
  authorizationEndpoint?: string | URL;
  tokenEndpoint?: string | URL;
  /** More parameters for the authorization request, such as `prompt`. `resource` goes to the token endpoint too. */
  params?: Record<string, string>;
}

export interface TokenResponse {
  readonly access_token: string;
  readonly token_type: string;
  readonly expires_in?: number;
  readonly refresh_token?: string;
  readonly id_token?: string;
  readonly scope?: string;
  readonly [name: string]: unknown;
}

export const LISTEN_RULES: Record<keyof ListenOptions, Rule> = {
  host: [
    '"127.0.0.1", "localhost" or "::1"',
    (value) => ['127.0.0.1', 'localhost', '::1'].includes(value as string),
  ],
  port,
  path: [
    'a path such as "/callback", with no query',
    (value) => typeof value === 'string' && /^\/(?!\/)[^?#\\]*$/.test(value),
  ],
  timeout: milliseconds,
  signal: abortSignal,
  open: flag,
  browser: text,
  onUrl: callback,
};

export const providerUrl: Rule = [
  'an https URL (plain http is allowed on loopback only)',
  (value) => {
    const url = typeof value === 'string' || value instanceof URL ? URL.parse(`${value}`) : null;
    return url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url.hostname));
  },
];

const LOGIN_RULES: Record<keyof LoginOptions, Rule> = {
  clientId: text,
  clientSecret: text,
  scope: text,
  issuer: providerUrl,
  authorizationEndpoint: providerUrl,
  tokenEndpoint: providerUrl,
  params: [
    'an object of strings',
    (value) =>
      typeof value === 'object' &&
      value !== null &&
      Object.values(value).every((item) => typeof item === 'string'),
  ],
  ...LISTEN_RULES,
};

export function checkLoginOptions(caller: string, options: LoginOptions): void {
  // A wrong value is quoted in its error, which these must never be.
  if (typeof options === 'string')
    throw invalid(`${caller}() takes an object of options first, not a string.`);
  if (options?.clientSecret !== undefined) checkSecret('The option "clientSecret"', options.clientSecret);
  checkOptions(caller, options, LOGIN_RULES, ['clientId']);
  const { issuer, authorizationEndpoint, tokenEndpoint } = options;
  if (!authorizationEndpoint !== !tokenEndpoint || !(issuer || tokenEndpoint))
    throw invalid(`${caller}() needs an "issuer", or both "authorizationEndpoint" and "tokenEndpoint".`);
}

export function checkSecret(what: string, value: unknown): void {
  const [expected, accepts] = text;
  if (!accepts(value)) throw invalid(`${what} must be ${expected}.`);
}
