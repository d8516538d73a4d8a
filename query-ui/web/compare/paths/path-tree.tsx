import type { JSX, RefObject } from 'preact';
import { useLayoutEffect, useMemo } from 'preact/hooks';
import type { CallPath } from '../../../../analysis/compare/call-paths';
import {
  type Comparison,
  callDifference,
  formatDifference,
} from '../../../../analysis/compare/compare';
import { formatCount, formatDuration } from '../../../../analysis/format';
import type { TraceTree } from '../../../../analysis/tree';
import { ServiceName } from '../../display/names';
import { useIsPhone } from '../../display/use-is-phone';
import { useShortcuts } from '../../keys/shortcuts';
import { navigate } from '../../navigation/history';
import { linkTo } from '../../navigation/link';
import { ROW_HEIGHT, TreeRows, useVirtualRows } from '../../tree/tree-rows';
import { SIDES, type Side, SideBadge } from '../side';
import {
  type Aspect,
  addressOfSpans,
  errorDifference,
  noiseUsOf,
  type PathRows,
  totalDifferenceUs,
} from './shown-paths';
import './path-tree.css';

/** A name, with its figures below it. */
const PHONE_ROW_HEIGHT = 50;

interface Props {
  trees: Record<Side, TraceTree>;
  comparison: Comparison;
  aspect: Aspect;
  /** With at least one row. */
  state: PathRows;
  scroller: RefObject<HTMLDivElement>;
}

export function PathTree({ trees, comparison, aspect, state, scroller }: Props): JSX.Element {
  const { rows, cursorRow } = state;
  const cursor = rows[cursorRow];
  const rowHeight = useIsPhone() ? PHONE_ROW_HEIGHT : ROW_HEIGHT;
  const virtualizer = useVirtualRows(scroller, rows.length, cursorRow, rowHeight);
  const { levels, ...scale } = useMemo(() => extentOf(comparison), [comparison]);

  useLayoutEffect(() => scroller.current?.focus({ preventScroll: true }), [scroller]);
  useLayoutEffect(() => {
    // The first row is chosen from the start, and must not scroll a small screen past the findings.
    if (cursorRow === 0) scroller.current?.scrollTo(0, 0);
    else document.getElementById(pathRowId(cursor))?.scrollIntoView({ block: 'nearest' });
  }, [state.choice]);

  function open(side: Side): void {
    const spans = cursor[side];
    if (spans) navigate(addressOfSpans(trees[side], cursor, spans));
  }

  useShortcuts('Compare', [
    { keys: 'ArrowUp ArrowDown', description: 'Move among the call paths' },
    { keys: 'ArrowLeft ArrowRight', description: 'Collapse or expand one' },
    { keys: 'a', description: 'Open its slowest span in A', run: () => open('a') },
    { keys: 'b', description: 'Open its slowest span in B', run: () => open('b') },
  ]);

  return (
    <div
      class={`path-tree by-${aspect}`}
      style={{ '--row': `${rowHeight}px`, '--rows': rows.length, '--levels': levels }}
    >
      <Headings aspect={aspect} />
      <TreeRows
        class="path-rows"
        label="Call paths"
        {...{ scroller, virtualizer, rows, cursorRow }}
        cursorRowId={pathRowId(cursor)}
        isExpanded={state.isExpanded(cursor)}
        parent={comparison.paths[cursor.parent ?? cursor.index]}
        onMove={state.select}
        onToggle={state.toggle}
        otherKeys={{ Enter: () => open(cursor.b ? 'b' : 'a') }}
      >
        {(path, top) => (
          <PathRow key={path.index} {...{ trees, aspect, state, path, top, scale }} />
        )}
      </TreeRows>
    </div>
  );
}

function Headings({ aspect }: { aspect: Aspect }): JSX.Element {
  return (
    <div class="path-headings" aria-hidden="true">
      <span class="path-name">Call path</span>
      {SIDES.map((side) => (
        <span key={side} class="amount">
          <SideBadge side={side} />
        </span>
      ))}
      {aspect === 'structure' ? (
        <span class="path-change">Change</span>
      ) : (
        <>
          <span class="paired-bars" />
          <span class="amount" title="The time of all its calls in B, less that in A">
            Difference
          </span>
          <span class="amount" title="Its own time on the critical path in B, less that in A">
            Arose here
          </span>
        </>
      )}
    </div>
  );
}

function extentOf(comparison: Comparison): DurationScale & { levels: number } {
  let [longestUs, depth] = [1, 1];
  for (const path of comparison.paths) {
    longestUs = Math.max(longestUs, path.a?.totalUs ?? 0, path.b?.totalUs ?? 0);
    depth = Math.max(depth, path.depth);
  }
  return { longestUs, noiseUs: noiseUsOf(comparison), levels: Math.min(depth, MAX_LEVELS) };
}

/** Deeper rows are indented no further, and say their depth. */
const MAX_LEVELS = 24;

interface RowProps extends Pick<Props, 'trees' | 'aspect' | 'state'> {
  path: CallPath;
  top: number;
  scale: DurationScale;
}

function pathRowId({ index }: CallPath): string {
  return `call-path-${index}`;
}

function PathRow({ trees, path, aspect, state, top, scale }: RowProps): JSX.Element {
  const isExpanded = state.isExpanded(path);
  const presence = path.a ? (path.b ? '' : 'only-a') : 'only-b';
  return (
    // biome-ignore lint/a11y/useFocusableInteractive: the tree keeps the focus, and points at its row
    <div
      id={pathRowId(path)}
      class={`path-row ${presence}`}
      role="treeitem"
      aria-level={path.depth + 1}
      aria-expanded={isExpanded}
      aria-selected={path === state.rows[state.cursorRow]}
      style={{ top: `${top}px`, '--level': Math.min(path.depth, MAX_LEVELS) }}
      onPointerDown={() => state.select(path)}
    >
      <span class="path-name">
        <span
          class="path-fold"
          aria-hidden="true"
          onClick={() => isExpanded !== undefined && state.toggle(path)}
        />
        {path.depth > MAX_LEVELS && <span class="path-depth quiet">{path.depth}</span>}
        <span class="one-line" title={`${path.service}: ${path.operation}`}>
          <ServiceName name={path.service} /> {path.operation}
        </span>
      </span>
      {SIDES.map((side) => (
        <span key={side} class="amount">
          <span class="unseen">in {side.toUpperCase()} </span>
          <SpansLink {...{ trees, path, side, aspect }} />
        </span>
      ))}
      {aspect === 'duration' ? (
        <DurationCells path={path} {...scale} />
      ) : (
        <StructureCell path={path} />
      )}
    </div>
  );
}

function SpansLink(props: Omit<RowProps, 'state' | 'top' | 'scale'> & { side: Side }): JSX.Element {
  const { trees, path, side, aspect } = props;
  const spans = path[side];
  if (!spans) return <span class="quiet">–</span>;
  const { count, errorCount, totalUs } = spans;
  const failures = errorCount > 0 ? `, ${formatCount(errorCount, 'error')}` : '';
  return (
    <a
      {...linkTo(addressOfSpans(trees[side], path, spans))}
      tabIndex={-1}
      title={`Open ${count > 1 ? 'the slowest ' : ''}in ${side.toUpperCase()}: ${formatCount(count, 'call')}${failures}`}
    >
      {errorCount > 0 && <span class="path-failed" role="img" aria-label="failed" />}
      {aspect === 'duration' && count > 1 && (
        <small class="quiet">{formatCount(count, 'call')}, </small>
      )}
      {aspect === 'duration' ? formatDuration(totalUs) : formatCount(count, 'call')}
    </a>
  );
}

/** @param noiseUs up to this size, it gets no colour */
export function Difference({ us, noiseUs = 0 }: { us: number; noiseUs?: number }): JSX.Element {
  const tone = Math.abs(us) <= noiseUs ? 'quiet' : us > 0 ? 'slower' : 'faster';
  return <span class={tone}>{formatDifference(us)}</span>;
}

interface DurationScale {
  /** What a bar of full length stands for. */
  readonly longestUs: number;
  readonly noiseUs: number;
}

function DurationCells(props: DurationScale & { path: CallPath }): JSX.Element {
  const { path, longestUs, noiseUs } = props;
  return (
    <>
      <span class="paired-bars" aria-hidden="true">
        {SIDES.map((side) => (
          <span
            key={side}
            class={path[side] && `side-${side}`}
            style={{ width: `${(100 * (path[side]?.totalUs ?? 0)) / longestUs}%` }}
          />
        ))}
      </span>
      <span class="amount">
        <span class="unseen">difference </span>
        <Difference us={totalDifferenceUs(path)} noiseUs={noiseUs} />
      </span>
      <span class="amount">
        {path.differenceUs !== 0 && (
          <>
            <span class="unseen">arose here </span>
            <Difference us={path.differenceUs} noiseUs={noiseUs} />
          </>
        )}
      </span>
    </>
  );
}

function StructureCell({ path }: { path: CallPath }): JSX.Element {
  const [calls, errors] = [callDifference(path), errorDifference(path)];
  return (
    <span class="path-change one-line">
      {!path.a && <span class="added">Added</span>}
      {!path.b && <span class="removed">Removed</span>}
      {path.a && path.b && calls !== 0 && <span class="recounted">{signed(calls, 'call')}</span>}
      {errors !== 0 && (
        <span class={errors > 0 ? 'slower' : 'faster'}>{signed(errors, 'error')}</span>
      )}
    </span>
  );
}

function signed(count: number, noun: string): string {
  return `${count > 0 ? '+' : '−'}${formatCount(Math.abs(count), noun)}`;
}
