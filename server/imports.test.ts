import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** A folder imports only from the lines above its own, types included. So there is no circle between folders. */
const LAYERS = [
  ['shared'],
  ['base'],
  ['http', 'system'],
  ['shutdown', 'desktop', 'vite'],
  ['calls'],
  ['presence'],
  ['channels'],
  ['app'],
  ['wrap', 'oauth', 'compile'],
  ['launch.ts', 'attach.ts', 'vite.ts', 'dialog.ts', 'test.ts'],
  ['index.ts', 'cli'],
];

const root = dirname(fileURLToPath(import.meta.url));
const sourcesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((file) => /(?<!\.test)\.ts$/.test(file))
    .map((file) => join(folder, file));
const [sources, web] = [sourcesIn('.'), sourcesIn('../web')];
const folderOf = (file) => file.split(sep)[0];
const layerOf = (file) => LAYERS.findIndex((layer) => layer.includes(folderOf(file)));

function importsOf(file) {
  const code = readFileSync(join(root, file), 'utf8');
  return [...code.matchAll(/(?:from |import\(|require\()'([^']+)'/g)].map((match) => match[1]);
}

const ownImportsOf = (file) =>
  importsOf(file)
    .filter((path) => path.startsWith('.'))
    .map((path) => relative(root, join(root, dirname(file), path)).replace(/js$/, 'ts'));

test('imports run one way', () => {
  const upward = sources.flatMap((file) =>
    ownImportsOf(file)
      .filter((other) => folderOf(other) !== folderOf(file) && layerOf(other) >= layerOf(file))
      .map((other) => `${file} imports ${other}`),
  );
  expect(upward).toEqual([]);
  expect(sources.filter((file) => layerOf(file) < 0)).toEqual([]);
});

test('no file imports itself by way of others', () => {
  const inCircle = (file) => {
    const reached = new Set(ownImportsOf(file));
    for (const one of reached) for (const next of ownImportsOf(one)) reached.add(next);
    return reached.has(file);
  };
  expect([...sources, ...web].filter(inCircle)).toEqual([]);
});

test('the browser runs nothing of the server but shared/, and that imports nothing from Node', () => {
  const outside = web.flatMap(ownImportsOf).filter((file) => !web.includes(file));
  expect([...new Set(outside.map(folderOf))]).toEqual(['shared']);
  expect([...web, ...sourcesIn('shared')].flatMap(importsOf).filter((path) => /^node:/.test(path))).toEqual(
    [],
  );
});

test.each(['presence', 'calls'])('the %s core uses no module, timer, clock or process', (folder) => {
  for (const file of sources.filter((name) => name.startsWith(join(folder, 'core')))) {
    expect(
      importsOf(file).filter((path) => !/^\.\/|\/(shared\/protocol|base\/types)\.js$/.test(path)),
    ).toEqual([]);
    expect(readFileSync(join(root, file), 'utf8')).not.toMatch(
      /\b(setTimeout|Date|performance|process)[.(]\w/,
    );
  }
});
