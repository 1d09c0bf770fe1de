import { invalid, type Rule } from '../../base/check.js';

export type Functions = Map<string, (...args: unknown[]) => unknown>;

export const apiRule: Rule = [
  'a plain object of functions, such as { add: (entry) => store.add(entry) }',
  (value) =>
    typeof value === 'object' &&
    value !== null &&
    [null, Object.prototype].includes(Object.getPrototypeOf(value)),
];

/** Only these can be called: nothing that the object inherits, and nothing that is added to it later. */
export function functionsOf(api: object): Functions {
  const functions: Functions = new Map();
  for (const [name, value] of Object.entries(api)) {
    if (typeof value !== 'function')
      throw invalid(`"${name}" in the option "api" is not a function. Give only functions, side by side.`);
    // `await` and `JSON.stringify` would call these by themselves.
    if (name === 'then' || name === 'toJSON')
      throw invalid(`A function of "api" cannot be called "${name}". Rename it.`);
    functions.set(name, value.bind(api));
  }
  return functions;
}
