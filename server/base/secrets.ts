import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

export function randomSecret(bytes = 16): string {
  return randomBytes(bytes).toString('base64url');
}

/** The time that it takes does not show where they differ. A secret's length is no secret. */
export function isSameSecret(given: string, secret: string): boolean {
  const [one, other] = [Buffer.from(given), Buffer.from(secret)];
  return one.length === other.length && timingSafeEqual(one, other);
}

/** Shows that the sender knows `secret`, without giving it away. */
export function sign(secret: string, text: string): string {
  return createHmac('sha256', secret).update(text).digest('base64url');
}
