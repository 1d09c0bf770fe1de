import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from '../support/fixtures.js';
import { inRepo } from '../support/process.js';
import { samplesIn } from '../support/samples.js';
import { compile } from '../support/types.js';

const PAGES = [
  'README.md',
  'CHANGELOG.md',
  'examples/ledger/README.md',
  ...readdirSync(inRepo('docs')).map((name) => `docs/${name}`),
].filter((path) => path.endsWith('.md'));
const read = (path) => readFileSync(inRepo(path), 'utf8');

test('the code samples compile against the built package', async ({ run, folder }) => {
  // A sample that begins with a file's name may be imported by another of its page.
  const samples = PAGES.flatMap((page) =>
    samplesIn(page, 'ts').map(({ name, code }, index) => [`${page}/${name ?? `${index + 1}.ts`}`, code]),
  );
  folder.write({ 'package.json': '{"type":"module"}' });
  expect(samples.length).toBeGreaterThan(10);
  expect(await compile({ run, folder }, Object.fromEntries(samples))).toEqual([0, '']);
});

test('every link leads to a file and a heading', () => {
  const anchors = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\(([^):#]*)(?:#([^)]*))?\)/g)]
      .filter(([, file, anchor]) => {
        const path = file ? join(dirname(page), file) : page;
        return !existsSync(inRepo(path)) || (anchor && !anchors(path).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
