export { OAuthError } from './error.js';
export { type LoginOptions, login, type TokenResponse } from './login.js';
export type { SignInPrompt } from './options.js';
export { type Redirect, type RedirectOptions, receiveRedirect } from './receive.js';
