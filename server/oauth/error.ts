import { LasttabError } from '../base/errors.js';

/** The provider said no, in the redirect or at the token endpoint. */
export class OAuthError extends LasttabError {
  override readonly name: string = 'OAuthError';
  /** The provider's code, such as `access_denied`. */
  readonly error: string;
  readonly description: string | undefined;

  constructor(error: string, description: string | undefined) {
    // The message ends up in terminals, where control characters would act.
    const said = (description ? `${description} (${error})` : error).replace(/\p{Cc}/gu, ' ');
    super('oauth-denied', `The provider refused the sign-in: ${said}`);
    this.error = error;
    this.description = description;
  }
}
