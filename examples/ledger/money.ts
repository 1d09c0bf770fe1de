// Amounts are whole cents. No fraction ever passes through a floating-point number.

/** A sign, digits that may be in groups of three, and up to two decimals after the other mark. */
const AMOUNT = /^([+-]?)(\d*|[1-9]\d{0,2}([.,' ])\d{3}(?:\3\d{3})*)(?:([.,])(\d{1,2}))?$/;
const MOST_DIGITS = 12;

/** Reads 12, -12.50, 12,5, 1,234.56 or 1.234,56. Throws a RangeError that says what is wrong. */
export function parseCents(typed: string): number {
  const text = typed.trim().replace(/\s/g, ' ').replace('−', '-');
  if (/^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    const whole = text.replace(/[.,]/, '');
    throw new RangeError(
      `“${text}” is ambiguous: its mark could be for thousands or for decimals. Write ${whole}, or use two decimals.`,
    );
  }
  const [, sign, digits = '', groupMark, decimalMark, decimals = ''] = AMOUNT.exec(text) ?? [];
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

export function formatCents(cents: bigint): string {
  const size = cents < 0n ? -cents : cents;
  return `${cents < 0n ? '-' : ''}${(size / 100n).toLocaleString('en-US')}.${`${size % 100n}`.padStart(2, '0')}`;
}
