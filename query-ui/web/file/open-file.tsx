import type { JSX } from 'preact';

export function OpenFileButton(): JSX.Element {
  return <div />;
}
