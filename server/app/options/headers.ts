import { validateHeaderName, validateHeaderValue } from 'node:http';
import type { Rule } from '../../base/check.js';

/** Each describes one message's bytes, and would break every other. */
const PER_MESSAGE = /^(content-(length|encoding)|transfer-encoding|connection)$/i;

export function isHeader(name: string, value: unknown): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value as string);
    return typeof value === 'string' && !PER_MESSAGE.test(name);
  } catch {
    return false;
  }
}

export const headersRule: Rule = [
  'a plain object of header names and one-line strings, such as { "Cross-Origin-Opener-Policy": "same-origin" }, with none that frames a message',
  (headers) =>
    Object.prototype.toString.call(headers) === '[object Object]' &&
    Object.entries(headers as object).every(([name, values]) =>
      [values].flat().every((value) => isHeader(name, value)),
    ),
];
