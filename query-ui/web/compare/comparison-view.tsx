import type { ComponentChildren, JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { CallPath } from '../../../analysis/compare/call-paths';
import {
  alignmentNotes,
  type Comparison,
  callDifference,
  formatCallPath,
  MAX_LISTED,
  mainCauses,
  summaryOfComparison,
} from '../../../analysis/compare/compare';
import { formatCount } from '../../../analysis/format';
import type { TraceTree } from '../../../analysis/tree';
import { Segments } from '../display/fields';
import { Notice } from '../display/notice';
import { useShortcuts } from '../keys/shortcuts';
import { type HistoryEntry, navigateWith } from '../navigation/history';
import { Difference, PathTree } from './paths/path-tree';
import { type Aspect, changedPaths, usePathRows } from './paths/shown-paths';
import type { Side } from './side';

interface Props {
  trees: Record<Side, TraceTree>;
  comparison: Comparison;
  entry: HistoryEntry;
}

export function ComparisonView({ trees, comparison, entry }: Props): JSX.Element {
  const { paths } = comparison;
  const aspect: Aspect = entry.parameters.get('by') === 'structure' ? 'structure' : 'duration';
  const isHiding = entry.parameters.get('hide') === 'unchanged';
  const shown = useMemo(
    () => (isHiding ? changedPaths(comparison, aspect) : paths),
    [comparison, aspect, isHiding],
  );
  const state = usePathRows(paths, shown, entry);
  const scroller = useRef<HTMLDivElement>(null);

  const compareBy = (by: string): void => navigateWith({ by: by === 'duration' ? '' : by });
  const toggleHiding = (): void => navigateWith({ hide: isHiding ? '' : 'unchanged' });
  useShortcuts('Compare', [
    {
      keys: 'v',
      description: 'By duration or by structure',
      run: () => compareBy(aspect === 'duration' ? 'structure' : 'duration'),
    },
    { keys: 'h', description: 'Hide or show what is unchanged', run: toggleHiding },
  ]);

  function pathLink(path: CallPath): JSX.Element {
    function show(): void {
      state.select(path);
      scroller.current?.focus();
    }
    return (
      <button type="button" class="link one-line" onClick={show}>
        {formatCallPath(path, paths)}
      </button>
    );
  }

  const Findings = aspect === 'duration' ? DurationFindings : StructureFindings;
  return (
    <>
      {alignmentNotes(comparison).map((note) => (
        <p key={note} class="note">
          {note}
        </p>
      ))}
      <div class="toolbar compare-tools">
        <Segments
          label="Compare by"
          value={aspect}
          choices={[
            ['duration', 'Duration'],
            ['structure', 'Structure'],
          ]}
          onChange={compareBy}
        />
        <label>
          <input type="checkbox" checked={isHiding} onChange={toggleHiding} /> Hide unchanged
        </label>
        <span class="quiet" role="status">
          {isHiding && `${shown.length.toLocaleString('en')} of `}
          {formatCount(paths.length, 'call path')}
        </span>
      </div>
      <section class="compare-findings" aria-label="Findings">
        <Findings comparison={comparison} pathLink={pathLink} />
      </section>
      {shown.length > 0 ? (
        <PathTree {...{ trees, comparison, aspect, state, scroller }} />
      ) : (
        <Notice title={`No call path differs in ${aspect}`}>
          <button type="button" onClick={toggleHiding}>
            Show them all
          </button>
        </Notice>
      )}
    </>
  );
}

interface FindingsProps {
  comparison: Comparison;
  pathLink: (path: CallPath) => JSX.Element;
}

/** Where the difference in time arose. */
function DurationFindings({ comparison, pathLink }: FindingsProps): JSX.Element {
  const { listed, otherCount, othersUs } = mainCauses(comparison);
  return (
    <div>
      <h2>
        {summaryOfComparison(comparison)}.
        {listed.length > 0 && <span class="quiet"> Where it arose, on the critical path:</span>}
      </h2>
      <ul>
        {listed.map((path) => (
          <li key={path.index}>
            <Difference us={path.differenceUs} />
            {pathLink(path)}
          </li>
        ))}
        {otherCount > 0 && (
          <li>
            <Difference us={othersUs} />
            <span class="quiet">{formatCount(otherCount, 'other')}</span>
          </li>
        )}
      </ul>
    </div>
  );
}

/** The calls that were added and removed, less those that only follow from one above. */
function StructureFindings({ comparison, pathLink }: FindingsProps): ComponentChildren {
  const lists = Object.entries({ Added: comparison.added, Removed: comparison.removed });
  const changes = lists.filter(([, changed]) => changed.length > 0);
  if (changes.length === 0) return <h2>A and B make the same calls.</h2>;
  return changes.map(([change, changed]) => (
    <div key={change}>
      <h2>{`${change} in B`}</h2>
      <ul>
        {changed.slice(0, MAX_LISTED).map((path) => (
          <li key={path.index}>
            <span>{formatCount(Math.abs(callDifference(path)), 'call')}</span>
            {pathLink(path)}
          </li>
        ))}
        {changed.length > MAX_LISTED && (
          <li>
            <span />
            <span class="quiet">and {formatCount(changed.length - MAX_LISTED, 'other')}</span>
          </li>
        )}
      </ul>
    </div>
  ));
}
