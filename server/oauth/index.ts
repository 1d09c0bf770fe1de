export { OAuthError } from './error.js';
export { login, refresh } from './login.js';
export type { LoginOptions, SignInPrompt, TokenResponse } from './options.js';
export { type Redirect, type RedirectOptions, receiveRedirect } from './receive.js';
