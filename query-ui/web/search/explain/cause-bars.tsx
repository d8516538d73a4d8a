import type { JSX } from 'preact';
import { percent } from '../../../../analysis/explain/describe';
import type { Cause, Outcome, Share } from '../../../../analysis/explain/explanation';
import { clipped } from '../../../../analysis/format';
import { shortTraceId } from '../../../../proto/ids';
import { Link } from '../../navigation/link';
import { addressOfTrace } from '../search-address';

interface Props {
  cause: Cause;
  by: Outcome;
  /** The address of the search for a query. */
  narrowedTo: (query: string) => string;
}

export function CauseBars({ cause, by, narrowedTo }: Props): JSX.Element {
  return (
    <article class="cause">
      <Link
        href={narrowedTo(cause.query)}
        class="cause-link"
        title={`Search for ${clipped(cause.query)}`}
      >
        <span class="cause-claim">
          <code>{clipped(cause.label)}</code>
          <span class="quiet">{clipped(cause.sentence, 400)}</span>
        </span>
        <Bar name={by} share={cause.group} />
        <Bar name="others" share={cause.others} />
      </Link>
      <p class="cause-leads quiet">
        <Examples traceIds={cause.examples} query={cause.query} />
        {cause.related.length > 0 && (
          <span>
            Goes with
            {cause.related.map(({ label, query }) => (
              <Link key={label} href={narrowedTo(query)}>
                {clipped(label, 80)}
              </Link>
            ))}
          </span>
        )}
      </p>
    </article>
  );
}

function Examples(props: { traceIds: readonly string[]; query: string }): JSX.Element {
  return (
    <span>
      Examples
      {props.traceIds.map((traceId) => (
        <Link key={traceId} href={addressOfTrace(traceId, props.query)}>
          <code>{shortTraceId(traceId).slice(0, 7)}</code>
        </Link>
      ))}
    </span>
  );
}

function Bar({ name, share }: { name: string; share: Share }): JSX.Element {
  return (
    <span class={`share-bar ${name}`}>
      <span class="quiet">{name}</span>
      <span class="share-length" style={{ '--share': share.count / Math.max(1, share.of) }} />
      <strong>{percent(share)}</strong>
      <span class="quiet">
        {share.count} of {share.of}
      </span>
    </span>
  );
}
