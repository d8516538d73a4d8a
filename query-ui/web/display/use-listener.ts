import { useLayoutEffect, useRef } from 'preact/hooks';

/** One object for the component's lifetime, which always holds the values of the latest render. */
export function useLatest<Values extends object>(values: Values): Values {
  return Object.assign(useRef({}).current, values);
}

/** Listens for these events while the component is shown. */
export function useListener<Fired extends Event>(
  target: EventTarget,
  types: readonly string[],
  listener: (event: Fired) => unknown,
): void {
  const latest = useLatest({ listener });
  useLayoutEffect(() => {
    const removal = new AbortController();
    const handle = (event: Event): unknown => latest.listener(event as Fired);
    for (const type of types) target.addEventListener(type, handle, { signal: removal.signal });
    return () => removal.abort();
  }, []);
}
