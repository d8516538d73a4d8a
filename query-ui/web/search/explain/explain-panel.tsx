import type { JSX } from 'preact';
import { describeMessage, percent } from '../../../../analysis/explain/describe';
import type {
  Cause,
  Explanation,
  Narrowing,
  Outcome,
  Share,
} from '../../../../analysis/explain/explanation';
import { narrowed } from '../../../../analysis/explain/narrowing';
import { clipped, formatDuration } from '../../../../analysis/format';
import { getJson } from '../../api/request';
import { useRequest } from '../../api/use-request';
import { operationText, ServiceName } from '../../display/names';
import { Failed, Loading } from '../../display/notice';
import { ShortId } from '../../display/short-id';
import { useEnvironment } from '../../navigation/environment';
import { Link } from '../../navigation/link';
import { boundsOf } from '../../time/time-range';
import { partsAbout, type QueryField, replacing } from '../query/query-parts';
import { addressOfSearch, addressOfTrace, type ChangeSearch, type Search } from '../search-address';
import './explain.css';

interface Props {
  search: Search;
  change: ChangeSearch;
  by: Outcome;
  entryKey: string;
}

/** With these in the query, there would be no other traces to compare with. */
const OUTCOMES: Record<Outcome, QueryField[]> = {
  slow: ['duration', 'trace-duration'],
  failing: ['error', 'trace-error'],
};

export function ExplainPanel({ search, change, by, entryKey }: Props): JSX.Element {
  const leftOut = partsAbout(search.query, ...OUTCOMES[by]).join(' ');
  const threshold = by === 'slow' ? search.threshold : '';
  const environment = useEnvironment();
  const question = { q: replacing(search.query, OUTCOMES[by]), environment, by, threshold };
  const key = JSON.stringify([entryKey, question, search.range]);
  const { value, error, loading, retry } = useRequest(key, (signal) =>
    getJson<Explanation>('explain', { ...question, ...boundsOf(search.range, Date.now()) }, signal),
  );

  return (
    <section class="card explain" aria-labelledby="explain-title">
      <header>
        <h2 id="explain-title">Why {by}?</h2>
        {by === 'slow' && <ThresholdField key={threshold} search={search} change={change} />}
      </header>
      {error && <Failed title="The traces could not be compared" error={error} retry={retry} />}
      {loading && <Loading>Comparing traces…</Loading>}
      {value && !loading && !error && (
        <>
          <p role="status">
            {value.summary} {by === 'slow' && mediansOf(value)}
          </p>
          {value.verdict === 'none' && (
            <p class="quiet">
              The reason may be something that no span records, such as load on the host.
            </p>
          )}
          {value.causes.map((cause) => (
            <CauseBars key={cause.label} cause={cause} by={by} search={search} />
          ))}
          <Breakdown explanation={value} search={search} />
          <footer class="quiet">
            {leftOut && (
              <p>
                <code>{clipped(leftOut)}</code> was left out of the query, to have other traces to
                compare with.
              </p>
            )}
            {value.notes.map((note) => (
              <p key={note}>{note}</p>
            ))}
          </footer>
        </>
      )}
    </section>
  );
}

function ThresholdField({ search, change }: Pick<Props, 'search' | 'change'>): JSX.Element {
  function apply(event: JSX.TargetedSubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const threshold = String(new FormData(event.currentTarget).get('threshold')).replace(/\s/g, '');
    change(() => ({ threshold }));
  }
  return (
    <form onSubmit={apply}>
      <label class="quiet">
        Slow threshold
        <input
          name="threshold"
          defaultValue={search.threshold}
          placeholder="automatic"
          pattern="\s*([\d.]+\s*[a-zµ]+\s*)*"
          title="A duration with a unit, such as 250ms"
          autocomplete="off"
        />
      </label>
    </form>
  );
}

function mediansOf({ group, others }: Explanation): string {
  if (group.count === 0 || others.count === 0) return '';
  return `Their medians are ${formatDuration(group.medianUs)} and ${formatDuration(others.medianUs)}.`;
}

/** The search for those of the listed traces that an explanation points to. */
function narrowedTo(search: Search, by: Outcome, narrowing: Narrowing): string {
  // The explanation's own query lacks what was left out to make the comparison.
  const isPartial = partsAbout(search.query, ...OUTCOMES[by]).length > 0;
  const query = isPartial ? narrowed(search.query, narrowing.traceTerm) : narrowing.query;
  return addressOfSearch({ ...search, query, why: undefined });
}

/** Where to look, which is known even when no cause is. */
function Breakdown(props: { explanation: Explanation; search: Search }): JSX.Element | null {
  const { explanation, search } = props;
  const rows = [
    ...explanation.extraTime.map((row) => ({
      ...row,
      figure: percent({ count: row.share, of: 1 }),
      detail: `${formatDuration(row.extraUs)} more in a slow trace`,
    })),
    ...explanation.origins.map((row) => ({
      ...row,
      figure: percent(row.group),
      detail: describeMessage(row),
    })),
  ];
  if (rows.length === 0) return null;
  return (
    <div class="explain-breakdown">
      <h3>
        {explanation.by === 'slow' ? 'Where the extra time goes' : 'Where the failures begin'}
      </h3>
      {rows.map(({ service, operation, figure, detail, ...narrowing }) => (
        <p key={narrowing.traceTerm}>
          <strong>{figure}</strong>
          <span class="one-line">
            <ServiceName name={service} />
            <Link href={narrowedTo(search, explanation.by, narrowing)}>
              {operationText(operation)}
            </Link>
            <span class="quiet">{clipped(detail)}</span>
          </span>
        </p>
      ))}
    </div>
  );
}

function CauseBars({
  cause,
  by,
  search,
}: {
  cause: Cause;
  by: Outcome;
  search: Search;
}): JSX.Element {
  return (
    <article class="cause">
      <Link
        href={narrowedTo(search, by, cause)}
        class="cause-link"
        title="Narrow the search to these traces"
      >
        <span class="cause-claim">
          <code>{clipped(cause.label)}</code>
          <span class="quiet">{clipped(cause.sentence, 400)}</span>
        </span>
        <Bar name={by} share={cause.group} />
        <Bar name="others" share={cause.others} />
      </Link>
      <p class="cause-leads quiet">
        <span>
          Examples
          {cause.examples.map((traceId) => (
            <Link key={traceId} href={addressOfTrace(traceId, cause.term ?? cause.query)}>
              <ShortId traceId={traceId} />
            </Link>
          ))}
        </span>
        {cause.related.length > 0 && (
          <span>
            Goes with
            {cause.related.map((trait) => (
              <Link key={trait.label} href={narrowedTo(search, by, trait)}>
                {clipped(trait.label, 80)}
              </Link>
            ))}
          </span>
        )}
      </p>
    </article>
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
