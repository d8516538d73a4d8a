import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Finding } from '../../../analysis/findings/finding';

const SHOWN_AT_FIRST = 3;

const KIND_NAMES: Record<Finding['kind'], string> = {
  failure: 'Error',
  repeat: 'N+1',
  gap: 'Gap',
  bottleneck: 'Time',
  'missing-parent': 'Partial',
};

interface Props {
  findings: readonly Finding[];
  /** Both are indexes in `TraceTree.nodes`. */
  opened?: number;
  onJump: (node: number) => void;
}

/** A finding leads to its first span, and from each of its spans to the next. */
export function FindingList({ findings, opened, onJump }: Props): JSX.Element | null {
  const [showsAll, setShowsAll] = useState(false);
  if (findings.length === 0) return null;
  const moreCount = findings.length - SHOWN_AT_FIRST;
  return (
    <section class="trace-findings" aria-label="Findings">
      <ul>
        {(showsAll ? findings : findings.slice(0, SHOWN_AT_FIRST)).map(({ kind, text, spans }) => {
          const place = spans.findIndex(({ node }) => node === opened);
          return (
            <li key={spans[0].node + kind}>
              <button
                type="button"
                title={text}
                aria-current={place >= 0}
                onClick={() => onJump(spans[(place + 1) % spans.length].node)}
              >
                <span class="finding-kind" data-kind={kind}>
                  {KIND_NAMES[kind]}
                </span>
                <span class="finding-text">{text}</span>
                <span class="finding-lead">
                  {place >= 0 && spans.length > 1
                    ? `Next (${place + 1} of ${spans.length})`
                    : 'Show'}
                </span>
              </button>
            </li>
          );
        })}
      </ul>
      {moreCount > 0 && (
        <button
          type="button"
          class="plain"
          aria-expanded={showsAll}
          onClick={() => setShowsAll(!showsAll)}
        >
          {showsAll ? 'Fewer' : `${moreCount} more`}
        </button>
      )}
    </section>
  );
}
