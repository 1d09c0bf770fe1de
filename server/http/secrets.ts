import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

export function randomSecret(bytes = 16): string {
  return randomBytes(bytes).toString('base64url');
}

export function isSameSecret(given: string, secret: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(secret)];
  return a.length === b.length && timingSafeEqual(a, b);
}

/** Shows that the sender knows `secret`, without giving it away. */
export function sign(secret: string, text: string): string {
  return createHmac('sha256', secret).update(text).digest('base64url');
}
