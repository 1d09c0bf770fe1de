// The cases of the sample in which the browser quits. A driver would end it with no goodbye.
import { test } from '../support/fixtures.js';
import { needsWindow, pairwiseCases, runCase, titleOf } from '../support/matrix.js';

for (const one of pairwiseCases(1).filter(needsWindow))
  test(titleOf(one), ({ run, folder, cleanUp }) => runCase(one, { run, folder, cleanUp }));
