// Loading node:crypto is a tenth of start-up, so the first page is served without it where that is possible.
import { closeSync, openSync, readSync } from 'node:fs';

const crypto = (): typeof import('node:crypto') => process.getBuiltinModule('node:crypto');

export function randomSecret(bytes = 16): string {
  return (fromKernel(bytes) ?? crypto().randomBytes(bytes)).toString('base64url');
}

export function isSameSecret(given: string, secret: string): boolean {
  // Every character is looked at, so that the time taken does not show where they differ.
  let difference = given.length ^ secret.length;
  for (let i = 0; i < secret.length; i++) difference |= given.charCodeAt(i) ^ secret.charCodeAt(i);
  return difference === 0;
}

/** Shows that the sender knows `secret`, without giving it away. */
export function sign(secret: string, text: string): string {
  return crypto().createHmac('sha256', secret).update(text).digest('base64url');
}

function fromKernel(bytes: number): Buffer | undefined {
  // On Windows this path would be an ordinary file, which anybody could make.
  if (process.platform === 'win32') return undefined;
  let device: number | undefined;
  try {
    const buffer = Buffer.alloc(bytes);
    device = openSync('/dev/urandom', 'r');
    return readSync(device, buffer) === bytes ? buffer : undefined;
  } catch {
    return undefined;
  } finally {
    if (device !== undefined) closeSync(device);
  }
}
