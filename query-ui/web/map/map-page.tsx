import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { GraphAnswer } from '../../../analysis/query-api/answers';
import { getJson } from '../api/request';
import { endsNow, useRefresh, useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker, Segments } from '../display/fields';
import { Failed, Loading, Notice } from '../display/notice';
import { useShortcuts } from '../keys/shortcuts';
import { addressWith, type HistoryEntry, navigate } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { useTitle } from '../navigation/use-title';
import { RangePicker } from '../time/range-picker';
import { boundsOf, readRange, type TimeRange } from '../time/time-range';
import { Drawing } from './drawing/drawing';
import { EdgeTable } from './edge-table';
import { FocusBar } from './focus-bar';
import { around, keyOf, type NodeId } from './graph';
import { focusAddress, readFocus } from './queries';
import './map.css';

const VIEWS: Choice[] = [
  ['', 'Map'],
  ['table', 'Table'],
];

export function MapPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  useTitle('Service map');
  const range = readRange(entry.parameters, '1h');
  const focus = readFocus(entry.parameters);
  const isTable = entry.parameters.get('view') === 'table';
  const request = useRequest(JSON.stringify(range), (signal) =>
    getJson<GraphAnswer>('graph', boundsOf(range, Date.now()), signal),
  );
  const { value: answer, error, retry } = request;
  // Once there is a map it holds still: a new edge could move every node from under the mouse.
  useRefresh(request, endsNow(range) && !answer?.nodes.length);

  const show = (view: string): void => navigate(addressWith({ view }));
  useShortcuts('Service map', [
    { keys: 't', description: 'The map or its table', run: () => show(isTable ? '' : 'table') },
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
          onChange={(chosen) => navigate(addressWith({ ...chosen, zoom: undefined }))}
        />
        <Segments label="Show as" value={isTable ? 'table' : ''} choices={VIEWS} onChange={show} />
      </div>
      {error && <Failed title="The map could not be loaded" error={error} retry={retry} />}
      {!error && !answer && <Loading>Loading the map…</Loading>}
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

function Content({ answer, focus, range, isTable, entry }: ContentProps): JSX.Element {
  const focusKey = focus && keyOf(focus);
  const graph = useMemo(() => (focus ? around(answer, focus) : answer), [answer, focusKey]);
  const focused = graph.nodes.find((node) => keyOf(node) === focusKey);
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
  return (
    <>
      {focused && <FocusBar node={focused} range={range} interval={answer} />}
      {isTable ? (
        <EdgeTable edges={graph.edges} interval={answer} sort={entry.parameters.get('sort')} />
      ) : (
        <Drawing graph={graph} interval={answer} focusKey={focusKey} entry={entry} />
      )}
    </>
  );
}

/** By their keys, services first. */
function focusChoices(nodes: readonly NodeId[], focus?: NodeId): Map<string, NodeId> {
  const listed = nodes
    .toSorted((a, b) => Number(b.type === 'service') - Number(a.type === 'service'))
    .slice(0, MAX_CHOICES);
  return new Map([...listed, ...(focus ? [focus] : [])].map((node) => [keyOf(node), node]));
}

function choiceOf(node: NodeId): Choice {
  return [keyOf(node), node.type === 'service' ? node.name : `${node.name} (${node.type})`];
}
