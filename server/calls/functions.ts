// Finds the functions of the option `api`. Only these can be called, and nothing that is added later.
import { invalid, nearest, type Rule } from '../base/check.js';

/** By their full names, such as `photos.search`. */
export type FunctionTable = Map<string, (...args: unknown[]) => unknown>;

/** `await` and `JSON.stringify` would call these by themselves. */
const RESERVED = ['then', 'toJSON'];

export const apiRule: Rule = [
  'an object of functions, such as { add: (entry) => store.add(entry) }',
  isGroup,
];

export function functionsOf(api: object): FunctionTable {
  const functions: FunctionTable = new Map();
  function collect(group: object, prefix: string, outer: object[]): void {
    for (const [key, value] of isPlain(group) ? Object.entries(group) : methodsOf(group)) {
      const name = prefix + key;
      if (RESERVED.includes(key)) throw invalid(`Nothing in "api" can be called "${key}". Rename it.`);
      if (functions.has(name)) throw invalid(`Two functions of "api" are called "${name}". Rename one.`);
      if (typeof value === 'function') functions.set(name, value.bind(group));
      else if (isGroup(value) && !outer.includes(value)) collect(value, `${name}.`, [...outer, value]);
      else
        throw invalid(
          `"${name}" in the option "api" is neither a function nor a group of them. Move it elsewhere.`,
        );
    }
  }
  collect(api, '', [api]);
  return functions;
}

/** Why a page's call of this name cannot run. */
export function unknownFunction(name: string, functions: FunctionTable | undefined): Error {
  const names = [...(functions?.keys() ?? [])];
  const near = nearest(name, names);
  const fix = near ? `Did you mean "${near}"?` : `Its functions are ${names.join(', ') || 'none'}.`;
  const fields = name.includes('.')
    ? ' Of a class, only functions can be called, and not the objects in its fields.'
    : '';
  const message = functions
    ? `The app’s api has no function "${name}". ${fix}${fields}`
    : 'There is no function to call, as launch() was given no "api".';
  return Object.assign(new TypeError(message), { code: 'unknown-function' });
}

function isPlain(value: object): boolean {
  return [null, Object.prototype].includes(Object.getPrototypeOf(value));
}

/** A Map, an array or a promise that was not awaited is given by mistake. */
function isGroup(value: unknown): value is object {
  if (typeof value !== 'object' || value === null) return false;
  return isPlain(value) || !`${Object.getPrototypeOf(value).constructor}`.includes('[native code]');
}

/** Its own too, since types cannot tell an arrow function in a field from a method. Getters are not looked at. */
function methodsOf(instance: object): [string, unknown][] {
  const members = new Map<string, unknown>();
  for (let owner = instance; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner))
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner)))
      if (!members.has(name)) members.set(name, value);
  return [...members].filter(
    ([name, value]) => typeof value === 'function' && !(name in Object.prototype) && !RESERVED.includes(name),
  );
}
