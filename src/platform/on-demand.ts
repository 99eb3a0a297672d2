/** Stands in for an object whose methods are all asynchronous, and loads it at the first call of one. */

type Asynchronous<T> = { [Method in keyof T]: (...args: never[]) => Promise<unknown> };

export function onDemand<T extends Asynchronous<T>>(load: () => Promise<T>): T {
  // The object and not a promise of it: in workerd no invocation may wait on a promise of another.
  let loaded: T | undefined;
  const method = (_: T, name: string | symbol) => {
    // `await` looks for this one, and must not take the object for a promise.
    if (name === 'then') return undefined;
    return async (...args: never[]) => {
      const target = loaded ?? (await load());
      loaded ??= target;
      return loaded[name as keyof T](...args);
    };
  };
  return new Proxy({} as T, { get: method });
}
