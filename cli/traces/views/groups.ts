import { formatCount, formatDuration, formatTime } from '../../../analysis/format';
import type { ErrorsAnswer, QueriesAnswer } from '../../../analysis/groups/answers';
import { describeEndpoints } from '../../../analysis/groups/error-groups';
import { describeCaller } from '../../../analysis/groups/query-groups';
import { type OverviewAnswer, PROBLEM_TITLES } from '../../../analysis/overview/problems';
import { shortTraceId } from '../../../proto/ids';
import { asPlainText } from '../../../service/plain-text';
import { cell, wrapped } from '../../terminal/columns';
import type { Screen } from '../../terminal/output';

const TREND_WIDTH = 12;
const BARS = '▁▂▃▄▅▆▇█';
const MAX_CALLERS = 3;

export function* errorLines(answer: ErrorsAnswer, screen: Screen): Generator<string> {
  const lead = (count: string, trend: string, mark: string): string =>
    `${cell(count, 9, 'right')}  ${cell(trend, TREND_WIDTH)}  ${cell(mark, 3)} `;
  yield screen.paint('dim', `${lead('COUNT', 'TREND', '')}ERROR`);
  for (const group of answer.groups) {
    const { count, trend, isNew, title, service, operation, frames, firstVersion, examples } =
      group;
    const version = firstVersion ? ` in version ${firstVersion}` : '';
    yield* entry(
      screen,
      lead(count.toLocaleString('en'), barsOf(trend), isNew ? 'new' : ''),
      title,
      [
        `began in ${service} ${operation}${frames.length > 0 ? `, at ${frames.join(' < ')}` : ''}`,
        `first ${formatTime(group.firstUs)}${version}, last ${formatTime(group.lastUs)}`,
        `on ${describeEndpoints(group, MAX_CALLERS)}`,
        examples.length > 0 && `such as ${examples.map(shortTraceId).join(' ')}`,
      ],
      group.query,
    );
  }
  yield* footer(
    answer,
    `${formatCount(answer.failureCount, 'failure')} in ${formatCount(answer.groupCount, 'group')}`,
    screen,
  );
}

export function* queryLines(answer: QueriesAnswer, screen: Screen): Generator<string> {
  const lead = (...figures: string[]): string =>
    `${figures.map((figure) => cell(figure, 11, 'right')).join('')}  `;
  yield screen.paint('dim', `${lead('TOTAL TIME', 'CALLS', 'A REQUEST', 'P95')}STATEMENT`);
  for (const group of answer.groups) {
    const { totalUs, calls, callsPerRequest, p95Us, callers } = group;
    const shown = callers.filter(({ repeats }, rank) => rank < MAX_CALLERS || repeats);
    const restCount = callers.length - shown.length + group.omittedCallerCount;
    const figures = [
      formatDuration(totalUs),
      calls.toLocaleString('en'),
      `${callsPerRequest}`,
      formatDuration(p95Us),
    ];
    yield* entry(
      screen,
      lead(...figures),
      group.statement,
      [
        ...shown.map((caller) => `${caller.service} ${caller.endpoint}: ${describeCaller(caller)}`),
        restCount > 0 && `and ${formatCount(restCount, 'more caller')}`,
      ],
      group.query,
    );
  }
  yield* footer(
    answer,
    `${formatCount(answer.callCount, 'call')} of ${formatCount(answer.groupCount, 'statement')}`,
    screen,
  );
}

export function* overviewLines(answer: OverviewAnswer, screen: Screen): Generator<string> {
  for (const { kind, sentence, query } of answer.problems) {
    yield* entry(screen, cell(PROBLEM_TITLES[kind], 14), sentence, [], query);
  }
  yield* footer(answer, formatCount(answer.spanCount, 'span'), screen);
}

/** The query is on one line, so that it can be copied. */
function* entry(
  { paint, width }: Screen,
  lead: string,
  title: string,
  details: readonly (string | false)[],
  query: string,
): Generator<string> {
  const [margin, room] = [' '.repeat(lead.length), Math.max(24, width - lead.length)];
  for (const [row, line] of wrapped(title, room).entries())
    yield (row === 0 ? lead : margin) + line;
  for (const line of details.flatMap((detail) => (detail ? wrapped(detail, room) : []))) {
    yield margin + paint('dim', line);
  }
  yield margin + paint('dim', `query: ${asPlainText(query)}`);
}

function* footer(
  { startUs, endUs, notes }: Pick<ErrorsAnswer, 'startUs' | 'endUs' | 'notes'>,
  counted: string,
  { paint, width }: Screen,
): Generator<string> {
  yield '';
  const range = `${counted}, from ${formatTime(startUs)} to ${formatTime(endUs + 1)}.`;
  for (const line of [range, ...notes].flatMap((note) => wrapped(note, width)))
    yield paint('dim', line);
}

/** The same number of points goes into each bar, counted from the latest. */
function barsOf(trend: readonly number[]): string {
  const perBar = Math.ceil(trend.length / TREND_WIDTH);
  const sums = new Array<number>(Math.ceil(trend.length / perBar)).fill(0);
  for (const [age, count] of trend.toReversed().entries()) sums[Math.floor(age / perBar)] += count;
  const most = Math.max(...sums);
  const barOf = (sum: number): string =>
    sum === 0 ? '·' : BARS[Math.ceil((sum / most) * BARS.length) - 1];
  return sums.reverse().map(barOf).join('');
}
