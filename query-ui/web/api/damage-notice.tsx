import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { DAMAGE_NOTICE } from '../../../analysis/query-api/answers';
import { useListener } from '../display/use-listener';

const DAMAGE_EVENT = 'spanline:damage';

/** Called when the page has an answer that damaged data may have made partial. */
export function reportDamage(): void {
  dispatchEvent(new Event(DAMAGE_EVENT));
}

/** Appears at the first report. Give it a key for each page, so that it ends with that page. */
export function DamageNotice(): JSX.Element | null {
  const [isShown, setIsShown] = useState(false);
  useListener(window, [DAMAGE_EVENT], () => setIsShown(true));
  if (!isShown) return null;
  return (
    <p class="note damage-notice" role="alert">
      {DAMAGE_NOTICE} See the server's log.
    </p>
  );
}
