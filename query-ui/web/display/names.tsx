import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';

export function ServiceName({ name }: { name: string }): JSX.Element {
  return (
    <span class="service" style={{ '--service': serviceColour(name) }}>
      {clipped(name)}
    </span>
  );
}

/** As many as theme.css defines. None is red, which is kept for errors. */
const COLOURS = 12;

/** Depends on the name alone, so a service looks the same in every trace and on every screen. */
export function serviceColour(service: string): string {
  let hash = 0;
  for (let index = 0; index < service.length; index++) {
    hash = (hash * 31 + service.charCodeAt(index)) % 1_000_003;
  }
  return `var(--service-${hash % COLOURS})`;
}

/** Real traces have spans named by a line break alone, which would leave nothing to click. */
export function operationText(name: string): string {
  return clipped(name).trim() || '(no name)';
}
