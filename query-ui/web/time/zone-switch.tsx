import type { JSX } from 'preact';
import { useShortcuts } from '../keys/shortcuts';
import { addressWith, replaceAddress } from '../navigation/history';
import { isUtc, remember } from './zone';

export function ZoneSwitch(): JSX.Element {
  function toggle(): void {
    const tz = isUtc() ? 'local' : 'utc';
    remember(tz);
    replaceAddress(addressWith({ tz }));
  }
  useShortcuts('Anywhere', [{ keys: 'u', does: 'Local time or UTC', run: toggle }]);
  return (
    <button
      type="button"
      class="plain"
      title={`Show ${isUtc() ? 'local time' : 'UTC'}`}
      onClick={toggle}
    >
      {isUtc() ? 'UTC' : 'Local time'}
    </button>
  );
}
