import { expect, test } from 'vitest';
import { dueOf } from './ask-to-stop.js';

test.each([
  ['alone', [], false, true],
  ['under a shell', [[2, 1, 'sh']], false, true],
  ['under a program that may stop it', [[2, 1, 'python3']], false, false],
  ['under a program that has had half the time', [[2, 1, 'python3']], true, true],
  ['beside a program that may need it', [[4, 1, 'node']], true, false],
])('whether a deaf process is due SIGTERM %s', (_where, others, isPastHalfway, isDue) => {
  const rows = [[3, 2, 'deaf'], ...others].map(([pid, parent, name]) => ({ pid, parent, name }));
  expect(dueOf(rows, ({ name }) => name === 'deaf', isPastHalfway)).toEqual(isDue ? [rows[0]] : []);
});
