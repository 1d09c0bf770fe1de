import type { CallError } from '../shared/protocol.js';

export type ErrorCode =
  | 'invalid-option'
  | 'unsupported-node'
  | 'invalid-input'
  | 'root-missing'
  | 'index-missing'
  | 'port-busy'
  | 'listen-failed'
  | 'server-failed'
  | 'invalid-message'
  | 'handler-failed'
  | 'listener-failed'
  | 'hook-failed'
  | 'uncaught'
  | 'compile-failed'
  | 'drain-timeout'
  | 'work-lost'
  | 'command-failed'
  | 'vite-failed'
  | 'no-caller'
  | 'no-browser'
  | 'no-dialog'
  | 'oauth-denied'
  | 'oauth-failed'
  | 'oauth-timeout'
  | 'oauth-invalid-redirect';

/** Every failure that lasttab reports. `code` is stable; the message is for people. */
export class LasttabError extends Error {
  override readonly name: string = 'LasttabError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return describeError(error).message;
}

/** Anything can be thrown, even an object that cannot be made a string. */
export function describeError(thrown: unknown): CallError {
  const { name, message, code } = Object(thrown) as Record<string, unknown>;
  const otherwise = thrown === Object(thrown) ? 'Something that is not an Error was thrown.' : String(thrown);
  return {
    name: typeof name === 'string' ? name : 'Error',
    message: typeof message === 'string' ? message : otherwise,
    ...(typeof code === 'string' || typeof code === 'number' ? { code } : {}),
  };
}

/** Wraps something thrown by other people's code. */
export function failure(code: ErrorCode, what: string, cause: unknown): LasttabError {
  return new LasttabError(code, `${what}: ${messageOf(cause)}`, { cause });
}

/** Returns nothing if `action` throws. It is for where a failure has a plain meaning, which the caller's comment gives. */
export function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

/** The disk, the user's quota or the largest file that is allowed has no more room. */
export function isDiskFull(error: unknown): boolean {
  return /^(ENOSPC|EDQUOT|EFBIG)$/.test(`${systemCode(error)}`);
}
