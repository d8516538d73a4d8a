import type { ComponentChildren, JSX } from 'preact';
import { hrefOf, navigate } from './history';

interface Props {
  /** From the app's root, such as `/search?q=…`. */
  href: string;
  class?: string;
  title?: string;
  current?: boolean;
  children: ComponentChildren;
}

/** A real link that does not reload the page. */
export function Link({ href, current, ...rest }: Props): JSX.Element {
  return <a {...linkTo(href)} aria-current={current ? 'page' : undefined} {...rest} />;
}

/** For any `<a>`, in SVG too. Clicks that ask for a new tab stay the browser's. */
export function linkTo(address: string): { href: string; onClick: (event: MouseEvent) => void } {
  return {
    href: hrefOf(address),
    onClick(event) {
      if (event.button || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
      event.preventDefault();
      navigate(address);
    },
  };
}
