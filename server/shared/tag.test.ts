import { expect, test } from 'vitest';
import { allowClient } from './tag.js';

test.each([
  ["default-src 'self'", "default-src 'self'"],
  ['img-src data:', 'img-src data:'],
  ["default-src 'none'", "default-src 'none'; script-src 'nonce-N'; connect-src 'self'"],
  ["script-src 'self' 'strict-dynamic' 'nonce-a'", "script-src 'self' 'strict-dynamic' 'nonce-a' 'nonce-N'"],
  ["script-src 'unsafe-inline'", "script-src 'unsafe-inline' 'self'"],
  [
    "script-src 'self'; Script-Src-Elem 'sha256-a'",
    "script-src 'self'; Script-Src-Elem 'sha256-a' 'nonce-N'",
  ],
  ["connect-src 'none',script-src https:", "connect-src 'self',script-src https: 'nonce-N'"],
])('%s', (policy, widened) => {
  expect(allowClient(policy, 'N')).toBe(widened);
});
