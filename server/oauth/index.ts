export { OAuthError } from '../oauth/error.js';
export { login, refresh } from '../oauth/login.js';
export type { LoginOptions, SignInPrompt, TokenResponse } from '../oauth/options.js';
export { type Redirect, type RedirectOptions, receiveRedirect } from '../oauth/receive.js';
