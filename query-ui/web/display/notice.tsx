import type { ComponentChildren, JSX } from 'preact';

interface Props {
  title: string;
  /** What went wrong, in the words of whatever refused. */
  problem?: string;
  /** What to do next. */
  children: ComponentChildren;
}

/** Stands where content would be, when there is none. */
export function Notice({ title, problem, children }: Props): JSX.Element {
  return (
    <section class="notice" role={problem ? 'alert' : 'status'}>
      <h2>{title}</h2>
      {problem && <p class="problem">{problem}</p>}
      {children}
    </section>
  );
}

export function Loading({ children }: { children: string }): JSX.Element {
  return (
    <p class="loading" role="status">
      {children}
    </p>
  );
}

export function Failed(props: { title: string; error: Error; retry: () => void }): JSX.Element {
  return (
    <Notice title={props.title} problem={props.error.message}>
      <button type="button" onClick={props.retry}>
        Try again
      </button>
    </Notice>
  );
}
