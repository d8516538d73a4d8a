import type { JSX } from 'preact';
import type { Visit } from '../navigation/history';

export function MapPage(_: { visit: Visit }): JSX.Element {
  return <div />;
}
