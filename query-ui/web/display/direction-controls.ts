import { type ComponentChildren, options, type VNode } from 'preact';

/** Unicode's embeddings, overrides and isolates. Left open, one turns all that follows around. */
const CONTROLS = /[\u202a-\u202e\u2066-\u2069]/g;

export function withControlsSpelled(text: string): string {
  return text.replace(CONTROLS, (each) => `[U+${each.charCodeAt(0).toString(16).toUpperCase()}]`);
}

/**
 * Spans' text is built into sentences in many places, the server among them, and one override in a
 * name would make the "120 ms" after it read "sm 021". So this is done to all that is drawn.
 */
export function spellDirectionControls(): void {
  const next = options.vnode;
  options.vnode = (vnode: VNode<{ title?: unknown }>): void => {
    const { type, props } = vnode;
    if (typeof props === 'object' && props.children) props.children = spelled(props.children);
    if (typeof type === 'string' && typeof props.title === 'string') {
      props.title = withControlsSpelled(props.title);
    }
    next?.(vnode);
  };
}

function spelled(children: ComponentChildren): ComponentChildren {
  if (typeof children === 'string') return withControlsSpelled(children);
  return Array.isArray(children) ? children.map(spelled) : children;
}
