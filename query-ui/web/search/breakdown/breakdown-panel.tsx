import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import {
  DURATION_RANGES_US,
  RANKINGS,
  type Ranking,
} from '../../../../analysis/graph/breakdown-types';
import type { ChartsAnswer } from '../../../../analysis/query-api/answers';
import { NO_KEYS, PERCENTILES_TEXT, SOURCE_TEXTS } from '../../../../analysis/query-api/group-text';
import { getJson } from '../../api/request';
import { useRequest } from '../../api/use-request';
import { Segments } from '../../display/fields';
import { RequestProgress } from '../../display/notice';
import { useIsPhone } from '../../display/use-is-phone';
import { Chart, useChartCursor } from '../../monitor/charts/chart';
import { useEnvironment } from '../../navigation/environment';
import { replaceAddress } from '../../navigation/history';
import { boundsOf } from '../../time/time-range';
import { addressOfSearch, type ChangeSearch, type Search } from '../search-address';
import { FIGURES, measureOf } from './figures';
import { GroupTable } from './group-table';
import { HeatMap } from './heat-map';
import { KeyPicker } from './key-picker';
import './breakdown.css';

interface Props {
  search: Search;
  change: ChangeSearch;
  entryKey: string;
}

interface Groups {
  readonly answer: ChartsAnswer;
  /** The one that was asked for, which the address may have left behind. */
  readonly figure: Ranking;
}

const MAX_GROUPS = 50;
const MAX_HEAT_COLUMNS = { phone: 32, wide: 128 };

/** The figures of all spans that match the search, where the list below has only some traces. */
export function BreakdownPanel({ search, change, entryKey }: Props): JSX.Element {
  const { query: q, range, by = [], figure } = search;
  const environment = useEnvironment();
  const key = JSON.stringify([entryKey, q, environment, range, by, figure]);
  const groups = useRequest(key, async (signal): Promise<Groups> => {
    const asked = { q, environment, by: by.join() || NO_KEYS, rank: figure };
    const parameters = { ...asked, ...boundsOf(range, Date.now()), limit: `${MAX_GROUPS}` };
    return { answer: await getJson('charts', parameters, signal), figure };
  });
  const answer = groups.value?.answer;
  const columns = MAX_HEAT_COLUMNS[useIsPhone() ? 'phone' : 'wide'];
  // It covers what the chart does, and is asked for after it, so that the two scans do not compete.
  const heatParameters = answer?.series.length
    ? {
        ...{ q, environment, by: 'duration', limit: `${DURATION_RANGES_US.length}` },
        ...{ start: `${answer.startUs}`, end: `${answer.endUs}` },
        step: `${answer.stepUs * Math.ceil(answer.pointCount / columns)}`,
      }
    : undefined;
  const heat = useRequest(
    `${groups.valueAtMs} ${columns}`,
    async (signal) => heatParameters && getJson<ChartsAnswer>('charts', heatParameters, signal),
  );

  return (
    <section class="breakdown" aria-label="Breakdown">
      <div class="toolbar">
        <KeyPicker keys={by} onChange={(keys) => change(() => ({ by: keys, groupSort: '' }))} />
        <Segments
          label="Figure"
          value={figure}
          choices={RANKINGS.map((ranking) => [ranking, FIGURES[ranking].title])}
          onChange={(chosen) => change(() => ({ figure: chosen as Ranking, groupSort: '' }))}
        />
      </div>
      <RequestProgress request={groups} subject="breakdown" />
      {answer?.series.length === 0 && <p class="quiet">No finished span matches.</p>}
      {groups.value && answer && answer.series.length > 0 && (
        <div class="breakdown-figures" aria-busy={groups.loading}>
          <GroupChart {...groups.value} />
          {heat.value?.series.length ? (
            <HeatMap answer={heat.value} />
          ) : (
            <div class="card">
              {heat.value ? (
                <p class="quiet">None of these spans is stored, so there is no heat map.</p>
              ) : (
                <RequestProgress request={heat} subject="heat map" />
              )}
            </div>
          )}
          <div class="breakdown-groups">
            <GroupTable
              {...groups.value}
              sort={search.groupSort}
              // The history entry stays, or the spans would be scanned again.
              onSort={(groupSort) => replaceAddress(addressOfSearch({ ...search, groupSort }))}
            />
          </div>
        </div>
      )}
      {answer && <Notes answer={answer} heat={heat.value} />}
    </section>
  );
}

function GroupChart({ answer, figure }: Groups): JSX.Element {
  const measure = useMemo(() => measureOf(answer, figure), [answer]);
  return (
    <Chart
      measure={measure}
      steps={answer}
      deploys={answer.deploys}
      areGroups
      {...useChartCursor(answer)}
    />
  );
}

function Notes({ answer, heat }: { answer: ChartsAnswer; heat?: ChartsAnswer }): JSX.Element {
  const ofHeatMap = (heat?.notes ?? []).filter((note) => !answer.notes.includes(note));
  return (
    <>
      {[...answer.notes, ...ofHeatMap.map((note) => `The heat map: ${note}`)].map((note) => (
        <p key={note} class="note" role="status">
          {note}
        </p>
      ))}
      {answer.series.length > 0 && (
        <p class="quiet">
          {SOURCE_TEXTS[answer.source]} {PERCENTILES_TEXT}{' '}
          {answer.source === 'rollups' && 'The heat map has only the stored spans. '}
          Click a row, a point or a cell for its traces.
        </p>
      )}
    </>
  );
}
