import { expect, test } from 'vitest';
import { formatCents, parseCents } from './money.js';

test.each([
  ['12', 1200],
  [' -12.5 ', -1250],
  ['+0.07', 7],
  ['.5', 50],
  ['12,50', 1250],
  ['−1,234.56', -123_456],
  ['1.234,56', 123_456],
  ['1\u202f234,5', 123_450],
  ["1'234.00", 123_400],
  ['1,234,567', 123_456_700],
  ['1.15', 115],
  ['-0', 0],
  ['-75¢', -75],
  ['(125 ¢)', -125],
  ...['$12.50', '12,50 €', '€ 12,50', 'US$12.50', 'EUR 12.50', '12.50\u00a0CHF', '12.50+'].map((text) => [
    text,
    1250,
  ]),
  ...['(12.50)', '12.50-', '-$12.50', '$-12.50', '($12.50)', '$(12.50)', '12,50- €', '– 12,50 €'].map(
    (text) => [text, -1250],
  ),
  ['(1’234.50)', -123_450],
  ['999999999999.99', 99_999_999_999_999],
])('%j is %i cents, and reads back as it is shown', (text, cents) => {
  expect(parseCents(text)).toBe(cents);
  expect(parseCents(formatCents(BigInt(cents)))).toBe(cents);
});

test.each([
  ['1,234', 'ambiguous'],
  ['-12.500', 'ambiguous'],
  ['($1,234)', 'ambiguous'],
  ...[
    '',
    '-',
    '0.125',
    '1234.567',
    '1,234,56',
    '12,34.5',
    '1e3',
    '0x10',
    '1 2',
    '(-5)',
    '-5-',
    '(5',
    '$5€',
    '1$5',
    '5 DR',
    '$',
  ].map((text) => [text, 'not an amount']),
  ['1000000000000', 'too large'],
])('%j is refused as %s', (text, why) => {
  expect(() => parseCents(text)).toThrow(why);
});
