import { useEffect } from 'preact/hooks';
import type { RequestState } from '../api/use-request';
import type { TimeRange } from '../time/time-range';

const REFRESH_MS = 10_000;

export function endsNow({ end }: TimeRange): boolean {
  return end === '' || Number(end) > Date.now() * 1000;
}

/** Asks again, also after a failure, but not while the tab is hidden or an answer is awaited. */
export function useRefresh({ loading, retry }: RequestState<unknown>, isWanted: boolean): void {
  useEffect(() => {
    if (loading || !isWanted) return;
    const refresh = (): void => void (document.hidden || retry());
    const timer = setInterval(refresh, REFRESH_MS);
    document.addEventListener('visibilitychange', refresh);
    return () => {
      clearInterval(timer);
      document.removeEventListener('visibilitychange', refresh);
    };
  }, [loading, isWanted]);
}
