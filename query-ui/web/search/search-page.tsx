import type { JSX } from 'preact';
import type { Visit } from '../navigation/history';

export function SearchPage(_: { visit: Visit }): JSX.Element {
  return <div />;
}
