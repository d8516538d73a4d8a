import type { ComponentChildren, JSX } from 'preact';
import type { Failure } from '../api/request';
import type { RequestState } from '../api/use-request';
import { formatTimestamp } from '../time/zone';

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

export function Failed(props: { title: string; error: Failure; retry: () => void }): JSX.Element {
  return (
    <Notice title={props.title} problem={props.error.message}>
      <p class="actions">
        <button type="button" onClick={props.retry}>
          Try again
        </button>
        <Recovery error={props.error} />
      </p>
    </Notice>
  );
}

/** Says that there is nothing to do about a failure which may pass. */
export function Recovery({ error }: { error: Failure }): JSX.Element | null {
  return error.retryInMs === undefined ? null : <span>This page keeps trying.</span>;
}

/** Stands above content that could not be refreshed. */
export function Outdated({ request }: { request: RequestState<unknown> }): JSX.Element | null {
  const { error, valueAtMs } = request;
  if (!error || valueAtMs === undefined) return null;
  return (
    <p class="note outdated" role="alert">
      <strong>Not updated since {formatTimestamp(valueAtMs * 1000)}.</strong> {error.message}{' '}
      <Recovery error={error} />
    </p>
  );
}

interface ProgressProps {
  request: RequestState<unknown>;
  /** What is asked for, such as `map`. */
  subject: string;
}

/** All that there is to say about a request, besides its answer. */
export function RequestProgress({ request, subject }: ProgressProps): JSX.Element {
  const { value, error, retry } = request;
  if (value !== undefined) return <Outdated request={request} />;
  if (!error) return <Loading>{`Loading the ${subject}…`}</Loading>;
  return <Failed title={`The ${subject} could not be loaded`} error={error} retry={retry} />;
}
