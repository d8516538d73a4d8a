import { useEffect, useState } from 'preact/hooks';
import { useListener } from '../display/use-listener';
import type { TimeRange } from '../time/time-range';

export interface RequestState<Value> {
  /** While `loading`, this is still the previous answer, so that a page need not go blank. */
  readonly value?: Value;
  /** It has a status if it is a `RequestFailure`. */
  readonly error?: Error & { readonly status?: number };
  readonly loading: boolean;
  readonly retry: () => void;
}

type Answer<Value> = Pick<RequestState<Value>, 'value' | 'error'> & { readonly to?: string };

/** Runs `load` whenever `key` changes. A late answer to an earlier key is dropped. */
export function useRequest<Value>(
  key: string,
  load: (signal: AbortSignal) => Promise<Value>,
): RequestState<Value> {
  const [attempt, setAttempt] = useState(0);
  const [answer, setAnswer] = useState<Answer<Value>>({});
  const question = `${attempt} ${key}`;

  // `load` is a new function at every render; the key stands for whatever it reads.
  useEffect(() => {
    const request = new AbortController();
    const settle = (outcome: Answer<Value>): void => {
      if (!request.signal.aborted) setAnswer({ to: question, ...outcome });
    };
    load(request.signal).then(
      (value) => settle({ value }),
      (error) => settle({ error }),
    );
    return () => request.abort();
  }, [question]);

  const loading = answer.to !== question;
  return {
    value: answer.value,
    error: loading ? undefined : answer.error,
    loading,
    retry: () => setAttempt((count) => count + 1),
  };
}

const REFRESH_MS = 10_000;

export function endsNow({ end }: TimeRange): boolean {
  return end === '' || Number(end) > Date.now() * 1000;
}

type Repeatable = Pick<RequestState<unknown>, 'loading' | 'retry'>;

/** Repeats the request, also after a failure, but not while the tab is hidden or one is pending. */
export function usePolling({ loading, retry }: Repeatable, everyMs: number, isOn = true): void {
  useEffect(() => {
    if (loading || !isOn) return;
    const timer = setInterval(() => document.hidden || retry(), everyMs);
    return () => clearInterval(timer);
  }, [loading, isOn]);
}

/** Polls slowly, and catches up as soon as the tab is shown again. */
export function useRefresh(request: Repeatable, isOn: boolean): void {
  usePolling(request, REFRESH_MS, isOn);
  useListener(document, ['visibilitychange'], () => {
    if (isOn && !request.loading && !document.hidden) request.retry();
  });
}
