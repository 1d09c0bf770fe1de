// More of the generated cases than CI runs: a quarter as many as there are actions.
import { test } from '../support/engine-fixtures.js';
import { randomCases, runCase, titleOf } from '../support/matrix.js';

const { LASTTAB_ACTIONS = 1000, LASTTAB_SEED = 1 } = process.env;

for (const one of randomCases(Number(LASTTAB_SEED), LASTTAB_ACTIONS / 4)) {
  test(`generated: ${titleOf(one)}`, ({ run, folder, cleanUp, engine, elsewhere }) =>
    runCase(one, { run, folder, cleanUp, engine, elsewhere }));
}
