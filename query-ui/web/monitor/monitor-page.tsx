import type { JSX } from 'preact';
import type { Visit } from '../navigation/history';

export function MonitorPage(_: { visit: Visit }): JSX.Element {
  return <div />;
}
