import { syncBuiltinESMExports } from 'node:module';

type Method = (this: unknown, ...args: unknown[]) => unknown;

/** Runs in place of a method, and is given the original to call. */
export type Interceptor = (original: Method, self: unknown, args: unknown[]) => unknown;

interface Patch {
  /** One for each call of `patchMethod` that has not been undone. Only the last one runs. */
  readonly interceptors: Interceptor[];
  /** Does nothing if another library has wrapped ours since: taking ours out would drop theirs. */
  remove(): void;
}

/**
 * Sends calls of `target[name]` to `interceptor`, and returns the function that undoes it. A method
 * is wrapped once however often it is patched, by however many copies of this package.
 */
export function patchMethod(target: object, name: string, interceptor: Interceptor): () => void {
  const key = Symbol.for(`spanline.patch.${name}`);
  const patch = Object.hasOwn(target, key)
    ? (Reflect.get(target, key) as Patch)
    : install(target as Record<string | symbol, Method>, name, key);
  patch.interceptors.push(interceptor);
  let undone = false;
  return () => {
    if (undone) return;
    undone = true;
    patch.interceptors.splice(patch.interceptors.lastIndexOf(interceptor), 1);
    if (patch.interceptors.length === 0) patch.remove();
  };
}

export function undoAll(undos: (() => void)[]): () => void {
  return () => {
    for (const undo of undos.splice(0)) undo();
  };
}

function install(target: Record<string | symbol, Method>, name: string, key: symbol): Patch {
  const interceptors: Interceptor[] = [];
  const own = Object.hasOwn(target, name) ? target[name] : undefined;
  const prototype = Object.getPrototypeOf(target);

  function wrapper(this: unknown, ...args: unknown[]): unknown {
    // An inherited method is looked up each time, since `node:domain`, for one, replaces `emit`.
    const original: Method = own ?? prototype[name];
    const interceptor = interceptors.at(-1);
    return interceptor ? interceptor(original, this, args) : original.apply(this, args);
  }

  function remove(): void {
    if (target[name] !== wrapper) return;
    if (own) target[name] = own;
    else delete target[name];
    delete target[key];
    syncBuiltinESMExports();
  }

  // The wrapper keeps the original's name and length, and properties that other libraries added.
  Object.defineProperties(wrapper, {
    name: { value: target[name].name },
    length: { value: target[name].length },
  });
  target[name] = Object.assign(wrapper, own);
  Object.defineProperty(target, key, { value: { interceptors, remove }, configurable: true });
  // Without this, `import { request } from 'node:http'` would keep the untraced function.
  syncBuiltinESMExports();
  return { interceptors, remove };
}
