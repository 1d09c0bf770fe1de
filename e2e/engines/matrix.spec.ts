// Ways of saving, sizes, endings, entry points and engines: a seeded sample that has every pair of them.
import { test } from '../support/engine-fixtures.js';
import { needsWindow, pairwiseCases, runCase, titleOf } from '../support/matrix.js';

for (const one of pairwiseCases(1).filter((one) => !needsWindow(one)))
  test(titleOf(one), ({ run, folder, cleanUp, engine, elsewhere }) =>
    runCase(one, { run, folder, cleanUp, engine, elsewhere }),
  );
