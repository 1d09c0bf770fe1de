// Finds the first thing in a JSON text that cannot reach the page as written. It reads the text once:
// `JSON.parse` rounds numbers in silence, and gives no position for many of its errors.

export const MAX_DEPTH = 2000;

export interface Fault {
  kind: 'syntax' | 'depth' | 'number';
  at: number;
}

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const WORDS: Record<string, string> = { t: 'true', f: 'false', n: 'null' };
/** A double holds any decimal of this many digits. */
const SAFE_DIGITS = 15;

type Expected = 'value' | 'key' | 'colon' | 'comma';

export function findFault(text: string): Fault | undefined {
  const closers: string[] = [];
  let expected: Expected = 'value';
  let justOpened = false;
  let at = 0;
  const syntax = (): Fault => ({ kind: 'syntax', at });

  for (; ; at++) {
    const character = text[at];
    if (character === ' ' || character === '\n' || character === '\r' || character === '\t') continue;
    if (character === undefined) return expected === 'comma' && closers.length === 0 ? undefined : syntax();
    const closer = closers[closers.length - 1];
    const mayClose = justOpened || expected === 'comma';
    justOpened = false;

    if (mayClose && character === closer) {
      closers.pop();
      expected = 'comma';
    } else if (expected === 'comma' || expected === 'colon') {
      if (!closer || character !== (expected === 'comma' ? ',' : ':')) return syntax();
      expected = expected === 'comma' && closer === '}' ? 'key' : 'value';
    } else if (character === '"') {
      at = endOfString(text, at);
      if (text[at] !== '"') return syntax();
      expected = expected === 'key' ? 'colon' : 'comma';
    } else if (expected === 'key') return syntax();
    else if (character === '[' || character === '{') {
      if (closers.push(character === '[' ? ']' : '}') > MAX_DEPTH) return { kind: 'depth', at };
      expected = character === '[' ? 'value' : 'key';
      justOpened = true;
    } else {
      const word = WORDS[character];
      const token = word ?? numberAt(text, at);
      if (!token) return syntax();
      if (!word && !isExact(token)) return { kind: 'number', at };
      for (let i = 1; i < token.length; i++) if (text[++at] !== token[i]) return syntax();
      expected = 'comma';
    }
  }
}

export function numberAt(text: string, at: number): string {
  NUMBER.lastIndex = at;
  return NUMBER.test(text) ? text.slice(at, NUMBER.lastIndex) : '';
}

/** The place of the closing quote, or of whatever is wrong before it. */
function endOfString(text: string, start: number): number {
  for (let at = start + 1; ; at++) {
    const code = text.charCodeAt(at);
    if (code === 0x22 || !(code >= 0x20)) return at;
    if (code !== 0x5c) continue;
    ESCAPE.lastIndex = at++;
    if (!ESCAPE.test(text)) return at;
  }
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
