import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useListener } from '../../display/use-listener';
import './actions.css';

export interface Action {
  readonly isBusy: boolean;
  /**
   * Does nothing while another task runs.
   * @param failure is said before the reason, if the task rejects
   * @param task resolves to what to say, if anything
   */
  run(failure: string, task: () => Promise<string | undefined>): Promise<void>;
  /** Says how the last task went, until the next click or key. Render it inside the `action-row`. */
  readonly outcome: JSX.Element;
}

/** For the buttons of one row, each of which sends a request. */
export function useAction(): Action {
  const [isBusy, setBusy] = useState(false);
  const [said, say] = useState<{ text?: string; isFailure?: boolean }>({});
  useListener(document, ['pointerdown', 'keydown'], ({ target }: Event) => {
    if (said.text && !(target instanceof Element && target.closest('.action-outcome'))) say({});
  });

  async function run(failure: string, task: () => Promise<string | undefined>): Promise<void> {
    if (isBusy) return;
    setBusy(true);
    say({});
    try {
      say({ text: await task() });
    } catch (error) {
      say({ text: `${failure} ${(error as Error).message}`, isFailure: true });
    }
    setBusy(false);
  }

  const outcome = (
    <span class="action-outcome" aria-live="polite">
      {said.text && <span class={said.isFailure ? 'popover failure' : 'popover'}>{said.text}</span>}
    </span>
  );
  return { isBusy, run, outcome };
}

/** For `catch`: the server's 404 says only "trace not found", of a trace that is on the screen. */
export function explainNotFound(error: Error & { status?: number }): never {
  throw error.status === 404 ? new Error('The trace is no longer stored.') : error;
}
