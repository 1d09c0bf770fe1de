import { readFileSync } from 'node:fs';
import { expect, test } from '../support/fixtures.js';
import { brokenLinks, pagesIn } from '../support/manual.js';
import { inRepo } from '../support/process.js';
import { samplesIn } from '../support/samples.js';
import { compile } from '../support/types.js';

test('the code samples compile against the built package', async ({ run, folder }) => {
  // A sample that begins with a file's name may be imported by another of its page.
  const samples = pagesIn(inRepo('')).flatMap((page) =>
    samplesIn(page, 'ts').map(({ name, code }, index) => [`${page}/${name ?? `${index + 1}.ts`}`, code]),
  );
  folder.write({ 'package.json': '{"type":"module"}' });
  expect(samples.length).toBeGreaterThan(10);
  expect(await compile({ run, folder }, Object.fromEntries(samples))).toEqual([0, '']);
});

test('every link leads to a file and a heading', () => {
  expect(brokenLinks(inRepo(''))).toEqual([]);
});

test('a user’s page never leads to a maintainer’s', () => {
  const forMaintainers = /\b(architecture|performance|compatibility)\.md/;
  const pages = pagesIn(inRepo('')).filter((page) => page.startsWith('docs/') && !forMaintainers.test(page));
  const leads = (page) => forMaintainers.test(readFileSync(inRepo(page), 'utf8'));
  expect([pages.length > 10, pages.filter(leads)]).toEqual([true, []]);
});
