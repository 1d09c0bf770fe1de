export { OAuthError } from '../oauth/error.js';
export { login, type TokenResponse } from '../oauth/login.js';
export type { LoginOptions, SignInPrompt } from '../oauth/options.js';
export { type Redirect, type RedirectOptions, receiveRedirect } from '../oauth/receive.js';
