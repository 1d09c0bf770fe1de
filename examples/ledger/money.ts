// Amounts are whole cents. No fraction ever passes through a floating-point number.

/** A sign, digits that may be in groups of three, and up to two decimals after the other mark. */
const AMOUNT = /^([+-]?)(\d*|[1-9]\d{0,2}([.,' ])\d{3}(?:\3\d{3})*)(?:([.,])(\d{1,2}))?$/;
/** A symbol, as in €5 or US$5, or a code. Not that of a small coin, and not any three letters, since a statement's own words may stand for a sign. */
const CURRENCY = new RegExp(
  `[A-Z]{0,2}(?![¢￠₥₰])\\p{Sc}|${Intl.supportedValuesOf('currency').join('|')}`,
  'u',
);
const MOST_DIGITS = 12;

/** Reads 12, -12.50, 1,234.56, 1.234,56, $12.50, 12,50 €, 75¢, (12.50) or 12.50-. Throws a RangeError that says what is wrong. */
export function parseCents(typed: string): number {
  const text = typed.trim();
  const inCents = /[¢￠]/.test(text) && bareNumberIn(text.replace(/[¢￠]/, '$'));
  if (inCents && /^-?\d{1,12}$/.test(inCents)) return Number(BigInt(inCents));
  const number = bareNumberIn(text);
  if (/^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(number)) {
    const whole = number.replace(/[.,]/, '');
    throw new RangeError(
      `“${text}” is ambiguous: its mark could be for thousands or for decimals. Write ${whole}, or use two decimals.`,
    );
  }
  const [, sign, digits = '', groupMark, decimalMark, decimals = ''] = AMOUNT.exec(number) ?? [];
  if (!(digits || decimals) || (groupMark && groupMark === decimalMark)) {
    throw new RangeError(
      `“${text}” is not an amount. Write a number with at most two decimals, such as -12.50.`,
    );
  }
  const whole = digits.replace(/\D/g, '');
  if (whole.length > MOST_DIGITS)
    throw new RangeError(`“${text}” is too large. The limit is ${MOST_DIGITS} digits.`);
  return Number(BigInt(`${sign}${whole}${decimals.padEnd(2, '0')}`));
}

/** Without its currency, and with its sign in front. A statement may put brackets or a minus after it instead. */
function bareNumberIn(text: string): string {
  const plain = text.replace(/\s/g, ' ').replace(/[−–]/g, '-').replaceAll('’', "'");
  const [, before = '', digits = '', after = ''] = /^([^\d.,]*)(.*\d)(\D*)$/.exec(plain) ?? [];
  const marks = `${before}#${after}`.replace(CURRENCY, '').replaceAll(' ', '');
  if (['#', '+#', '#+'].includes(marks)) return digits;
  return ['-#', '#-', '(#)'].includes(marks) ? `-${digits}` : '';
}

export function formatCents(cents: bigint): string {
  const size = cents < 0n ? -cents : cents;
  return `${cents < 0n ? '-' : ''}${(size / 100n).toLocaleString('en-US')}.${`${size % 100n}`.padStart(2, '0')}`;
}
