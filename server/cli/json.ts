// Finds the first thing in a JSON text that cannot reach the page as written. `JSON.parse` rounds numbers in
// silence, and gives no position for many of its errors.
import { type JSONVisitor, visit } from 'jsonc-parser';

export const MAX_DEPTH = 2000;

/** A double holds any decimal of this many digits. */
const SAFE_DIGITS = 15;

export interface Fault {
  kind: 'syntax' | 'depth' | 'number';
  at: number;
  length: number;
}

export function findFault(text: string): Fault | undefined {
  let fault: Fault | undefined;
  let depth = 0;
  const stop = (kind: Fault['kind'], at: number, length: number): never => {
    fault = { kind, at, length };
    // The parser would carry on past it.
    throw fault;
  };
  const enter = (at: number): void => void (++depth > MAX_DEPTH && stop('depth', at, 1));
  const leave = (): void => void depth--;
  const visitor: JSONVisitor = {
    onArrayBegin: enter,
    onObjectBegin: enter,
    onArrayEnd: leave,
    onObjectEnd: leave,
    onError: (_code, at, length) => stop('syntax', at, length),
    onLiteralValue(value, at, length) {
      if (typeof value === 'number' && !isExact(text.slice(at, at + length))) stop('number', at, length);
    },
  };
  try {
    visit(text, visitor, { disallowComments: true });
  } catch (error) {
    if (!fault) throw error;
  }
  return fault;
}

function isExact(literal: string): boolean {
  if (literal.length <= SAFE_DIGITS && !/e/i.test(literal)) return true;
  const value = Number(literal);
  if (!Number.isFinite(value)) return false;
  const digits = digitsOf(literal);
  if (digits === digitsOf(`${value}`)) return true;
  // Other languages print a double with more digits than it needs, as in 0.10000000000000001.
  return (
    /[.e]/i.test(literal) &&
    digits.length <= 100 &&
    digits === digitsOf(value.toPrecision(digits.length || 1))
  );
}

/** The significant ones. */
function digitsOf(number: string): string {
  const digits = number.replace(/e.*|[-.]/gi, '').replace(/^0+/, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return digits.slice(0, end);
}
