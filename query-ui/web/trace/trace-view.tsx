import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { analyze } from '../../../analysis/analyze';
import { spanNodeOf } from '../../../analysis/blocks/waits';
import { clipped, formatCount } from '../../../analysis/format';
import { summarize } from '../../../analysis/reports';
import { spanKeysOf } from '../../../analysis/span-keys';
import type { TraceTree } from '../../../analysis/tree';
import { formatElapsed } from '../../../analysis/unfinished';
import { Facts } from '../display/facts';
import { type Choice, Segments } from '../display/fields';
import { WithDistinctColours } from '../display/names';
import { UnfinishedBadge } from '../display/unfinished-badge';
import { useShortcuts } from '../keys/shortcuts';
import { type HistoryEntry, useTitle } from '../navigation/history';
import { useRegexLibrary } from '../search/query/use-regex-library';
import { formatTimestamp } from '../time/zone';
import { TraceActions } from './actions/trace-actions';
import { groupKeysOf } from './blocks/group-keys';
import type { AddressInFile } from './details/link-target';
import { SpanDetails } from './details/span-details';
import { FindBar } from './find/find-bar';
import { findSpans, fromUiFind, NO_REGEX_LIBRARY } from './find/span-finder';
import { FindingList, withTimeFinding } from './finding-list';
import { FlameGraph } from './flame/flame-graph';
import { isAboutMissingData, missingDataOf } from './notices/missing-data';
import { MissingDataNotice, UnknownSpanNotice } from './notices/notices';
import { SelfTimeTable } from './self-time/self-time-table';
import { useAddress } from './state/use-address';
import { useTreeState } from './state/use-tree-state';
import { Timeline } from './timeline/timeline';
import './trace.css';
import './trace-phone.css';

const VIEWS: readonly Choice[] = [
  ['', 'Timeline'],
  ['flame', 'Flame graph'],
  ['self-time', 'Self time'],
];

interface Props {
  tree: TraceTree;
  entry: HistoryEntry;
  /** False for a trace from a file, which the server knows nothing of. */
  isStored: boolean;
  /** Only for a trace from a file. */
  addressInFile?: AddressInFile;
  /** Stands first among the notices. */
  notice?: ComponentChildren;
}

/** Its state is in the parameters of the present address, whatever the path. */
export function TraceView(props: Props): JSX.Element {
  const { tree } = props;
  const services = useMemo(() => tree.nodes.map(({ service }) => service), [tree]);
  return (
    <WithDistinctColours services={services}>
      <TraceContent {...props} />
    </WithDistinctColours>
  );
}

function TraceContent({ tree, entry, isStored, addressInFile, notice }: Props): JSX.Element {
  const address = useAddress(entry);
  const analysis = useMemo(() => analyze(tree), [tree]);
  const keys = spanKeysOf(tree);
  const findings = useMemo(() => withTimeFinding(tree, analysis), [tree, analysis]);
  const missingData = useMemo(() => missingDataOf(tree, findings, isStored), [tree, findings]);
  const [query, uiFind] = [address.read('q'), address.read('uiFind')];
  const regexes = useRegexLibrary(query);
  const found = useMemo(
    () => (regexes.error ? NO_REGEX_LIBRARY : findSpans(tree, query)),
    [tree, query, regexes.value, regexes.error],
  );
  const state = useTreeState(tree, analysis.path, keys, address, found.matches);
  const [view] = VIEWS.find(([name]) => name === address.read('view')) ?? VIEWS[0];
  const show = (view: string): void => address.step({ view });

  const scroller = useRef<HTMLDivElement>(null);
  const focusRows = (): void => scroller.current?.focus({ preventScroll: true });
  // The rows take the keys when they appear, and when Back takes away what had the focus.
  useLayoutEffect(() => {
    if (!document.activeElement?.closest('.trace-tools')) focusRows();
  }, [view]);
  useLayoutEffect(() => {
    if (document.activeElement === document.body) focusRows();
  }, [entry.key]);
  useLayoutEffect(() => {
    if (uiFind) address.adjust({ uiFind: undefined, ...fromUiFind(uiFind, keys) });
  }, [uiFind]);
  useShortcuts(
    'Trace',
    VIEWS.map(([name, description], at) => ({
      keys: `${at + 1}`,
      description,
      run: () => show(name),
    })),
  );

  function closeDetails(): void {
    state.closeDetails();
    focusRows();
  }

  const jumping = {
    opened: state.opened?.index,
    onJump: (index: number) => address.step(state.jumpTo(tree.nodes[index])),
  };
  const Summary = view === 'flame' ? FlameGraph : SelfTimeTable;
  return (
    <div class="trace-view">
      <TraceHeader tree={tree} isStored={isStored} />
      {notice}
      {missingData.map((missing) => (
        <MissingDataNotice key={missing.title} missing={missing} {...jumping} />
      ))}
      <UnknownSpanNotice {...{ tree, keys, address }} />
      <FindingList
        {...{ tree, addressInFile }}
        findings={findings.filter((each) => !isAboutMissingData(each))}
        {...jumping}
      />
      <div class="trace-tools">
        <Segments label="View" value={view} choices={VIEWS} onChange={show} />
        {!view && <FindBar {...{ tree, analysis, found, state, address }} onLeave={focusRows} />}
      </div>
      <div class="trace-body">
        {view ? (
          <div class="trace-pane">
            <Summary
              {...{ tree, analysis }}
              keys={groupKeysOf(tree)}
              parameters={entry.parameters}
              onOpen={(node) => state.open(spanNodeOf(node))}
            />
          </div>
        ) : (
          <Timeline
            {...{ tree, state, address, scroller }}
            path={analysis.path}
            matches={found.matches}
          />
        )}
        {state.opened && (
          <SpanDetails
            tree={tree}
            node={state.opened}
            selfUs={analysis.selfUs[state.opened.index]}
            missingText={missingData.map(({ title }) => title).join(' ')}
            addressInFile={addressInFile}
            onOpen={state.open}
            onClose={closeDetails}
          />
        )}
      </div>
    </div>
  );
}

function TraceHeader({ tree, isStored }: Omit<Props, 'entry'>): JSX.Element {
  const summary = useMemo(() => summarize(tree), [tree]);
  const { errorCount, rootService, rootOperation } = summary;
  const counts = [summary.spanCount, summary.spanCount + tree.omittedSpanCount];
  const [read, all] = counts.map((count) => count.toLocaleString('en'));
  useTitle(clipped(`${rootService}: ${rootOperation}`));
  return (
    <header class="trace-header">
      <div class="trace-title">
        <h1 class="one-line">
          <span class="quiet">{clipped(rootService)}</span> {clipped(rootOperation)}
        </h1>
        {errorCount > 0 && <span class="error-badge">{formatCount(errorCount, 'error')}</span>}
        <UnfinishedBadge timed={summary} />
        <div class="trace-title-end">
          <TraceActions tree={tree} isStored={isStored} />
        </div>
      </div>
      <Facts
        facts={{
          Duration: formatElapsed(summary),
          Started: formatTimestamp(summary.startUs),
          Spans: read === all ? all : `${read} of ${all}`,
          Services: summary.services.length,
          'Trace id': <code class="id">{summary.traceId}</code>,
        }}
      />
    </header>
  );
}
