import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { clipped } from '../../../analysis/format';
import { endsOf } from '../../../analysis/graph/edge-queries';
import type {
  GraphAnswer,
  GraphAnswerEdge,
  GraphAnswerNode,
} from '../../../analysis/query-api/answers';
import { getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Facts } from '../display/facts';
import { type Choice, MAX_CHOICES, Picker, Segments } from '../display/fields';
import { ServiceName, WithDistinctColours } from '../display/names';
import { Notice, RequestProgress } from '../display/notice';
import type { Column } from '../display/sorted-table';
import { useIsPhone } from '../display/use-is-phone';
import { useShortcuts } from '../keys/shortcuts';
import { CountNotes, UncountedEnvironment } from '../monitor/count-notes';
import { rateUnitOf } from '../monitor/format-metrics';
import { MetricsTable } from '../monitor/metrics-table';
import { type Aspect, tracesSearchPath } from '../monitor/trace-searches';
import { useEnvironment } from '../navigation/environment';
import {
  addressOf,
  type HistoryEntry,
  navigate,
  navigateWith,
  useTitle,
} from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { RangePicker } from '../time/range-picker';
import { boundsOf, readRange, refreshMsOf, type TimeRange } from '../time/time-range';
import { Drawing } from './drawing/drawing';
import { around, edgeKeyOf, type Graph, keyOf, type NodeId } from './graph';
import { edgeTraces, focusAddress, nodeQuery, readFocus } from './queries';
import './map.css';

const VIEWS: Choice[] = [
  ['map', 'Map'],
  ['table', 'Table'],
];

export function MapPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  useTitle('Service map');
  const range = readRange(entry.parameters, '1h');
  const focus = readFocus(entry.parameters);
  // Fitted to a phone, the drawing is too small to read. Turning the phone keeps the view.
  const [usualView] = useState(useIsPhone() ? 'table' : 'map');
  const isTable = (entry.parameters.get('view') || usualView) === 'table';
  const environment = useEnvironment();
  const request = useRequest(
    JSON.stringify([range, environment]),
    async (signal) => ({
      ...(await getJson<GraphAnswer>(
        'graph',
        { environment, ...boundsOf(range, Date.now()) },
        signal,
      )),
      range,
    }),
    () => refreshMsOf(range),
  );
  const answer = request.value;

  const show = (view: string): void => navigateWith({ view: view === usualView ? '' : view });
  useShortcuts('Service map', [
    { keys: 't', description: 'The map or its table', run: () => show(isTable ? 'map' : 'table') },
  ]);
  const choices = focusChoices(answer?.nodes ?? [], focus);
  return (
    <div class={isTable ? 'page map-page' : 'page map-page drawn'}>
      <h1 class="unseen">Service map</h1>
      <div class="toolbar">
        <Picker
          name="focus"
          label="Focus on"
          value={focus ? keyOf(focus) : ''}
          choices={[['', 'Everything'], ...[...choices.values()].map(choiceOf)]}
          onChange={(key) => navigate(focusAddress(choices.get(key)))}
        />
        <RangePicker
          range={range}
          onChange={(chosen) => navigateWith({ ...chosen, zoom: undefined })}
        />
        <Segments
          label="Show as"
          value={isTable ? 'table' : 'map'}
          choices={VIEWS}
          onChange={show}
        />
      </div>
      <RequestProgress request={request} subject="map" />
      {answer && (
        <CountNotes caps={answer} notes={answer.notes} asked={answer.range} counted={answer} />
      )}
      {answer && <Content {...{ answer, focus, range, isTable, entry }} />}
    </div>
  );
}

interface ContentProps {
  answer: GraphAnswer;
  focus: NodeId | undefined;
  range: TimeRange;
  isTable: boolean;
  entry: HistoryEntry;
}

function Content(props: ContentProps): JSX.Element {
  const { answer, focus, isTable, entry } = props;
  const focusKey = focus && keyOf(focus);
  const graph = useMemo(() => (focus ? around(answer, focus) : answer), [answer, focusKey]);
  const focused = graph.nodes.find((node) => keyOf(node) === focusKey);
  if (answer.nodes.length === 0 && answer.notes?.length) return <UncountedEnvironment />;
  if (answer.nodes.length === 0) {
    return (
      <Notice title="No spans in this time range">
        <p>
          Choose a longer range. If nothing was ever sent,{' '}
          <Link href={searchPath()}>the search page</Link> shows how to begin.
        </p>
      </Notice>
    );
  }
  if (focus && !focused) {
    return (
      <Notice title="This is not on the map in this time range">
        <p>
          Choose a longer range, or <Link href={focusAddress()}>see the whole map</Link>.
        </p>
      </Notice>
    );
  }
  const services = answer.nodes.flatMap(({ type, name }) => (type === 'service' ? name : []));
  return (
    <WithDistinctColours services={services}>
      {focused && <FocusBar {...props} node={focused} />}
      <SearchNotes edges={graph.edges} />
      {isTable ? (
        <EdgeTable {...props} edges={graph.edges} />
      ) : (
        <Drawing graph={graph} interval={answer} focusKey={focusKey} entry={entry} />
      )}
    </WithDistinctColours>
  );
}

const MAX_NOTED_EDGES = 3;

/** Names the edges whose links may open more than they count. */
function SearchNotes({ edges }: Pick<Graph, 'edges'>): JSX.Element | null {
  const noted = edges.filter(({ notes }) => notes);
  if (noted.length === 0) return null;
  const names = noted
    .slice(0, MAX_NOTED_EDGES)
    .map(({ from, to }) => `${clipped(from, 40)} → ${clipped(to, 40)}`);
  const more = noted.length - names.length;
  const reasons = new Set(noted.flatMap(({ notes = [] }) => notes));
  return (
    <p class="note">
      {names.join(', ')}
      {more > 0 && ` and ${more} more`}: {[...reasons].join(' ')}
    </p>
  );
}

/** The busiest by their keys, services first. */
function focusChoices(nodes: readonly GraphAnswerNode[], focus?: NodeId): Map<string, NodeId> {
  const busiest = new Set(
    nodes.toSorted((a, b) => b.spanCount - a.spanCount).slice(0, MAX_CHOICES),
  );
  const listed = nodes
    .filter((node) => busiest.has(node))
    .sort((a, b) => Number(b.type === 'service') - Number(a.type === 'service'));
  return new Map([...listed, ...(focus ? [focus] : [])].map((node) => [keyOf(node), node]));
}

function choiceOf(node: NodeId): Choice {
  return [keyOf(node), node.type === 'service' ? node.name : `${node.name} (${node.type})`];
}

/** Names the node in focus, and leads on from it. */
function FocusBar({ node, range, answer }: { node: GraphAnswerNode } & ContentProps): JSX.Element {
  const { name, type, spanCount, errorCount } = node;
  const traces = (aspect: Aspect): string =>
    tracesSearchPath(nodeQuery(node, answer.edges), answer, aspect);
  const failed =
    errorCount > 0 ? <Link href={traces('failed')}>{errorCount.toLocaleString('en')}</Link> : 0;
  return (
    <section class="focus-bar" aria-label="In focus">
      <h2 class="one-line">
        <NodeName node={node} />
      </h2>
      {type === 'service' && (
        <Facts facts={{ Spans: spanCount.toLocaleString('en'), Failed: failed }} />
      )}
      <div class="actions">
        {type === 'service' && (
          <Link href={addressOf('/monitor', { service: name, ...range })}>Monitor</Link>
        )}
        <Link href={traces('all')}>Traces</Link>
        <Link href={focusAddress()}>Whole map</Link>
      </div>
    </section>
  );
}

const ENDS = ['From', 'To'].map(
  (title, end): Column<GraphAnswerEdge> => ({
    title,
    sortsBy: (edge) => endsOf(edge)[end].name,
    cell: (edge) => (
      <Link href={focusAddress(endsOf(edge)[end])} title={clipped(endsOf(edge)[end].name)}>
        <NodeName node={endsOf(edge)[end]} />
      </Link>
    ),
  }),
);

function EdgeTable({ edges, answer, entry }: Pick<Graph, 'edges'> & ContentProps): JSX.Element {
  if (edges.length === 0) return <p class="quiet">No calls between services in this time range.</p>;
  return (
    <MetricsTable
      label="Edges"
      rows={edges}
      rateUnit={rateUnitOf(edges)}
      names={ENDS}
      keyOf={edgeKeyOf}
      tracesOf={(edge, aspect) => edgeTraces(edge, answer, aspect)}
      sort={entry.parameters.get('sort')}
    />
  );
}

function NodeName({ node: { name, type } }: { node: NodeId }): JSX.Element {
  if (type === 'service') return <ServiceName name={name} />;
  return (
    <span class="peer">
      <bdi>{clipped(name)}</bdi> <span class="quiet">{type}</span>
    </span>
  );
}
