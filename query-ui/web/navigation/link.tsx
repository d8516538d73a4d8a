import type { ComponentChildren, JSX } from 'preact';
import { navigate } from './history';

interface Props {
  href: string;
  class?: string;
  current?: boolean;
  children: ComponentChildren;
}

/** A real link that does not reload the page. Clicks that ask for a new tab stay the browser's. */
export function Link({ href, class: className, current, children }: Props): JSX.Element {
  function follow(event: MouseEvent): void {
    if (event.button || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(href);
  }
  return (
    <a href={href} class={className} aria-current={current ? 'page' : undefined} onClick={follow}>
      {children}
    </a>
  );
}
