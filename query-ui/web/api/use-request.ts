import { useEffect, useState } from 'preact/hooks';
import { useListener } from '../display/use-listener';
import type { Failure } from './request';

export interface RequestState<Value> {
  /**
   * While `loading`, this is still the previous answer, so that a page need not go blank. Beside an
   * `error`, it is the last answer to the same question.
   */
  readonly value?: Value;
  /** When `value` came, in epoch milliseconds. */
  readonly valueAtMs?: number;
  readonly error?: Failure;
  /** Not while the request is only being repeated. */
  readonly loading: boolean;
  readonly retry: () => void;
}

/** How long an answer, or a refusal, stays current. Undefined is for good. */
export type RefreshMs<Value> = (value: Value | undefined, error?: Failure) => number | undefined;

interface Answer<Value> extends Pick<RequestState<Value>, 'value' | 'valueAtMs' | 'error'> {
  readonly key?: string;
  readonly attempt?: number;
  readonly repeat?: number;
  readonly atMs: number;
}

/**
 * Runs `load` whenever `key` changes, and drops a late answer to an earlier key. This is also how every
 * screen recovers and stays current: the request is repeated after a failure that may pass, after a
 * sign-in elsewhere, and when `refreshMs` says so. A hidden tab waits, and catches up when it is shown.
 */
export function useRequest<Value>(
  key: string,
  load: (signal: AbortSignal) => Promise<Value>,
  refreshMs?: RefreshMs<Value>,
): RequestState<Value> {
  const [attempt, setAttempt] = useState(0);
  const [repeat, setRepeat] = useState(0);
  const [answer, setAnswer] = useState<Answer<Value>>({ atMs: 0 });

  // `load` is a new function at every render; the key stands for whatever it reads.
  useEffect(() => {
    const request = new AbortController();
    const settle = (outcomeOf: (before: Answer<Value>) => Partial<Answer<Value>>): void => {
      if (request.signal.aborted) return;
      setAnswer((before) => ({ ...outcomeOf(before), key, attempt, repeat, atMs: Date.now() }));
    };
    load(request.signal).then(
      (value) => settle(() => ({ value, valueAtMs: Date.now() })),
      (error) => settle((before) => ({ ...(before.key === key && before), error })),
    );
    return () => request.abort();
  }, [key, attempt, repeat]);

  const loading = answer.key !== key || answer.attempt !== attempt;
  const isIdle = !loading && answer.repeat === repeat;
  const isHidden = useIsHidden();
  const again = (): void => setRepeat((count) => count + 1);

  // Asking on would only fill the audit log. The user may sign in again in another tab.
  const needsSignIn = answer.error?.needsSignIn === true;
  const askIfRefused = (): unknown => needsSignIn && isIdle && !document.hidden && again();
  useListener(document, ['visibilitychange'], askIfRefused);
  useListener(window, ['focus'], askIfRefused);

  const { value, error } = answer;
  const waitMs = needsSignIn ? undefined : (error?.retryInMs ?? refreshMs?.(value, error));
  useEffect(() => {
    if (waitMs === undefined || isHidden || !isIdle) return;
    const timer = setTimeout(again, Math.min(waitMs, answer.atMs + waitMs - Date.now()));
    return () => clearTimeout(timer);
  }, [answer, waitMs, isHidden, isIdle]);

  return {
    value,
    valueAtMs: answer.valueAtMs,
    error: loading ? undefined : error,
    loading,
    retry: () => setAttempt((count) => count + 1),
  };
}

export function useIsHidden(): boolean {
  const [isHidden, setHidden] = useState(document.hidden);
  useListener(document, ['visibilitychange'], () => setHidden(document.hidden));
  return isHidden;
}
