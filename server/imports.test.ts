import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

/** Code runs only code from its own line, or from a line above. */
const LAYERS = [
  ['protocol'],
  ['presence'],
  ['errors', 'time', 'options'],
  ['http', 'inject', 'owner'],
  ['channels'],
  ['lifecycle'],
  ['desktop', 'terminal', 'start', 'serve'],
  ['launch', 'attach', 'command', 'vite', 'oauth'],
  ['index', 'cli'],
];

const root = dirname(fileURLToPath(import.meta.url));
const sources = readdirSync(root, { recursive: true }).filter((file) => /(?<!\.test)\.ts$/.test(file));
const layerOf = (file) =>
  LAYERS.findIndex((layer) => layer.includes(file.split(sep)[0].replace(/\.[jt]s$/, '')));

function importsOf(file) {
  const code = readFileSync(join(root, file), 'utf8').replace(/^(import|export) type [^;]*;/gm, '');
  return [...code.matchAll(/(?:from |import\(|require\()'([^']+)'/g)].map((match) => match[1]);
}

test('imports run one way', () => {
  const upward = sources.flatMap((file) =>
    importsOf(file)
      .filter((path) => path.startsWith('.'))
      .filter((path) => layerOf(relative(root, join(root, dirname(file), path))) > layerOf(file))
      .map((path) => `${file} imports ${path}`),
  );
  expect(upward).toEqual([]);
  expect(sources.filter((file) => layerOf(file) < 0)).toEqual([]);
});

test('the presence core uses no module, timer, clock or process', () => {
  for (const file of sources.filter((name) => name.startsWith('presence'))) {
    expect(importsOf(file).filter((path) => !path.startsWith('./'))).toEqual([]);
    expect(readFileSync(join(root, file), 'utf8')).not.toMatch(
      /\b(setTimeout|Date|performance|process)[.(]\w/,
    );
  }
});
