import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';
import { serviceColour } from './service-colour';

export function ServiceName({ name }: { name: string }): JSX.Element {
  return (
    <span class="service" style={{ '--service': serviceColour(name) }}>
      {clipped(name)}
    </span>
  );
}
