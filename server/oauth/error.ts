import { LasttabError } from '../base/errors.js';

/** The provider is in trouble, or asks for a pause. It has decided nothing. */
const PASSING =
  /^(temporarily_unavailable|server_error|slow_down|rate_?limit|too_many_requests|service_unavailable|internal_error|request_timeout)/;
/** RFC 6749's word for a grant that is dead, then those of OpenID Connect, GitHub and Slack. */
const DEAD_GRANT =
  /^(invalid_grant|(interaction|login|consent)_required|access_denied|bad_refresh_token|invalid_refresh_token|token_(revoked|expired)|account_inactive)$/;

/** The provider answered with an error, in the redirect or at the token endpoint. */
export class OAuthError extends LasttabError {
  override readonly name: string = 'OAuthError';
  /** The provider's code, such as `access_denied`. */
  readonly error: string;
  readonly description: string | undefined;

  constructor(
    error: string,
    description: string | undefined,
    code: 'oauth-denied' | 'oauth-failed' = 'oauth-denied',
  ) {
    // The message ends up in terminals, where control characters would act.
    const said = (description ? `${description} (${error})` : error).replace(/\p{Cc}/gu, ' ');
    super(
      code,
      code === 'oauth-denied'
        ? `The provider refused the sign-in: ${said}`
        : `The provider could not do it: ${said}. Keep any tokens that you have, and try again later or check the settings.`,
    );
    this.error = error;
    this.description = description;
  }
}

/** An app throws its refresh token away on a denial, so for a refresh only a dead grant is one. */
export function codeFor(
  error: string,
  during: 'sign-in' | 'refresh',
  status = 200,
): 'oauth-denied' | 'oauth-failed' {
  const isPassing = status === 429 || status >= 500 || PASSING.test(error);
  return isPassing || (during === 'refresh' && !DEAD_GRANT.test(error)) ? 'oauth-failed' : 'oauth-denied';
}
