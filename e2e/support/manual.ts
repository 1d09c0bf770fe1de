// The manual's pages, in the checkout or in an installed package.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const pagesIn = (root) =>
  [
    'README.md',
    'CHANGELOG.md',
    'examples/ledger/README.md',
    ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
  ].filter((path) => path.endsWith('.md'));

/** Those that lead to no file, or to no heading in it. */
export function brokenLinks(root) {
  const read = (path) => readFileSync(join(root, path), 'utf8');
  const anchors = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  return pagesIn(root).flatMap((page) =>
    [...read(page).matchAll(/\]\(([^):#]*)(?:#([^)]*))?\)/g)]
      .filter(([, file, anchor]) => {
        const path = file ? join(dirname(page), file) : page;
        return !existsSync(join(root, path)) || (anchor && !anchors(path).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
}
