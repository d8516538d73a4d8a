import { type ComponentChildren, options, type VNode } from 'preact';

/** Unicode's embeddings, overrides and isolates. Left open, one turns all that follows around. */
const CONTROLS = /[\u202a-\u202e\u2066-\u2069]/g;

export function withControlsEscaped(text: string): string {
  return text.replace(CONTROLS, (each) => `[U+${each.charCodeAt(0).toString(16).toUpperCase()}]`);
}

/**
 * Spans' text is built into sentences in many places, the server among them, and one override in a
 * name would make the "120 ms" after it read "sm 021". So this is done to all that is drawn.
 */
export function escapeDirectionControls(): void {
  const next = options.vnode;
  options.vnode = (vnode: VNode<{ title?: unknown }>): void => {
    const { type, props } = vnode;
    if (typeof props === 'object' && props.children) props.children = escaped(props.children);
    if (typeof type === 'string' && typeof props.title === 'string') {
      props.title = withControlsEscaped(props.title);
    }
    next?.(vnode);
  };
}

function escaped(children: ComponentChildren): ComponentChildren {
  if (typeof children === 'string') return withControlsEscaped(children);
  return Array.isArray(children) ? children.map(escaped) : children;
}
