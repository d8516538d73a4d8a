import type { JSX } from 'preact';
import type { Visit } from '../navigation/history';

export function ComparePage(_: { traceIds: [string, string]; visit: Visit }): JSX.Element {
  return <div />;
}
