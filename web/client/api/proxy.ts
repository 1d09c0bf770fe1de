// `api.photos.search(…)`, for whatever names the app has.

type Call = (name: string, args: unknown[]) => unknown;

/** `functions` gives the app's own list, once the page has it. Any other name may be a group, or is refused when called. */
export function proxyFor(call: Call, functions: () => string[] | undefined, path = ''): object {
  const plain =
    (name: string) =>
    (...args: unknown[]): unknown =>
      call(name, args);
  return new Proxy(path ? plain(path) : {}, {
    get(target, key) {
      // `await` and `JSON.stringify` ask every object for these two.
      if (typeof key === 'symbol' || key === 'then' || key === 'toJSON') return undefined;
      const [name, known] = [path ? `${path}.${key}` : key, functions()];
      // `bind` is then more likely to be the function's own than a member of a group.
      if (path && !known && key in target) return Reflect.get(target, key);
      return known?.includes(name) ? plain(name) : proxyFor(call, functions, name);
    },
  });
}
