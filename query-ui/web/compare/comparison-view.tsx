import type { JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { CallPath } from '../../../analysis/compare/call-paths';
import type { Comparison } from '../../../analysis/compare/compare';
import { formatCount } from '../../../analysis/format';
import { operationKey } from '../../../analysis/span-facts';
import type { TraceTree } from '../../../analysis/tree';
import { Segments } from '../display/fields';
import { Notice } from '../display/notice';
import { useShortcuts } from '../keys/shortcuts';
import { addressWith, type HistoryEntry, navigate } from '../navigation/history';
import { DurationFindings, StructureFindings } from './findings';
import { PathTree } from './paths/path-tree';
import { type Aspect, changedPaths } from './paths/shown-paths';
import { usePathRows } from './paths/use-path-rows';
import type { Side } from './side';

interface Props {
  trees: Record<Side, TraceTree>;
  comparison: Comparison;
  entry: HistoryEntry;
}

export function ComparisonView({ trees, comparison, entry }: Props): JSX.Element {
  const { paths, roots } = comparison;
  const aspect: Aspect = entry.parameters.get('by') === 'structure' ? 'structure' : 'duration';
  const isHiding = entry.parameters.get('hide') === 'unchanged';
  const shown = useMemo(
    () => (isHiding ? changedPaths(comparison, aspect) : paths),
    [comparison, aspect, isHiding],
  );
  const state = usePathRows(paths, shown, entry);
  const scroller = useRef<HTMLDivElement>(null);

  const compareBy = (by: string): void =>
    navigate(addressWith({ by: by === 'duration' ? '' : by }));
  const toggleHiding = (): void => navigate(addressWith({ hide: isHiding ? '' : 'unchanged' }));
  useShortcuts('Compare', [
    {
      keys: 'v',
      description: 'By duration or by structure',
      run: () => compareBy(aspect === 'duration' ? 'structure' : 'duration'),
    },
    { keys: 'h', description: 'Hide or show what is unchanged', run: toggleHiding },
  ]);

  function show(path: CallPath): void {
    state.select(path);
    scroller.current?.focus();
  }

  const Findings = aspect === 'duration' ? DurationFindings : StructureFindings;
  return (
    <>
      {operationKey(roots.a) !== operationKey(roots.b) && (
        <p class="note">
          These traces start with different operations, so their call paths do not line up.
        </p>
      )}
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
      <Findings comparison={comparison} onShow={show} />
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
