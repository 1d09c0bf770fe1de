import { isIP } from 'node:net';
import { closestMatch } from 'leven';
import { LasttabError } from './errors.js';

/** What is expected, in words, and the test for it. */
export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const text: Rule = [
  'a string that is not empty',
  (value) => typeof value === 'string' && value !== '',
];
export const pathOrUrl: Rule = [
  'a path or a file: URL',
  (value) => text[1](value) || (value instanceof URL && value.protocol === 'file:'),
];
export const callback: Rule = ['a function', (value) => typeof value === 'function'];
export const abortSignal: Rule = ['an AbortSignal', (value) => value instanceof AbortSignal];
export const milliseconds: Rule = [
  'a number of milliseconds, or Infinity',
  (value) => typeof value === 'number' && value >= 0,
];
export const port: Rule = [
  'a whole number from 0 to 65535',
  (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 65_535,
];

export const address: Rule = [
  'an IP address of this machine, or 0.0.0.0 for all of them',
  (value) => value === 'localhost' || (typeof value === 'string' && isIP(value) > 0 && !value.includes('%')),
];

export function invalid(message: string): LasttabError {
  return new LasttabError('invalid-option', message);
}

export function checkValue(what: string, value: unknown, [expected, accepts]: Rule): void {
  if (!accepts(value)) throw invalid(`${what} must be ${expected}, but it is ${show(value)}.`);
}

/** Refuses unknown names and wrong values. `undefined` counts as not given, unless the name is required. */
export function checkOptions(
  caller: string,
  options: unknown,
  rules: Record<string, Rule>,
  required: readonly string[] = [],
): void {
  // Every entry point begins here.
  checkNode();
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalid(`${caller}() takes an object of options, but got ${show(options)}.`);
  }
  const given = options as Record<string, unknown>;
  for (const name of new Set([...Object.keys(given), ...required])) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) {
      const near = nearest(name, Object.keys(rules));
      const fix = near ? `Did you mean "${near}"?` : `Its options are ${Object.keys(rules).join(', ')}.`;
      throw invalid(`${caller}() has no option "${name}". ${fix}`);
    }
    if (given[name] !== undefined || required.includes(name))
      checkValue(`The option "${name}"`, given[name], rule);
  }
}

/** The known name that a slip of one or two letters would explain. */
export function nearest(typed: string, names: readonly string[]): string | undefined {
  // A slip is seldom in the first letter, and "prot" is no nearer to "port" than to "root".
  const alike = names.filter((name) => name[0] === typed[0]);
  return closestMatch(typed, alike, { maxDistance: 2 });
}

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** The same range as `engines`. Bun and Deno only claim a version of Node, so theirs is not judged. */
export function checkNode({ node, bun, deno }: NodeJS.ProcessVersions = process.versions): void {
  const [major = 0, minor = 0] = node.split('.').map(Number);
  if (bun || deno || major > 22 || (major === 22 && minor >= 3) || (major === 20 && minor >= 19)) return;
  throw new LasttabError(
    'unsupported-node',
    `This is Node ${node}, and lasttab needs 20.19 or a later 20, or 22.3 or later. Install a current Node.`,
  );
}
