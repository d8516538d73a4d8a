import { deployText } from '../../../analysis/deploys/describe';
import { formatDuration, formatTime } from '../../../analysis/format';
import type { ChartsAnswer, Figures } from '../../../analysis/query-api/answers';
import {
  groupValueText,
  PERCENTILES_TEXT,
  SOURCE_TEXTS,
} from '../../../analysis/query-api/group-text';
import { cell, fitted, widthOf, wrapped } from '../../terminal/columns';
import type { Screen } from '../../terminal/output';

const GAP = '  ';
const MIN_KEY_WIDTH = 12;
const MAX_DEPLOYS = 5;

const duration = (us: number | null): string => (us === null ? '-' : formatDuration(us));

const FIGURES: Record<string, (figures: Figures) => string> = {
  CALLS: ({ calls }) => calls.toLocaleString('en'),
  ERRORS: ({ errors }) => errors.toLocaleString('en'),
  'PER S': ({ perSecond }) => perSecond.toLocaleString('en', { maximumSignificantDigits: 3 }),
  P50: ({ p50Us }) => duration(p50Us),
  P95: ({ p95Us }) => duration(p95Us),
  P99: ({ p99Us }) => duration(p99Us),
  'TOTAL TIME': ({ totalUs }) => duration(totalUs),
};

export function* statsLines(answer: ChartsAnswer, { paint, width }: Screen): Generator<string> {
  const { by, startUs, endUs, source, notes } = answer;
  // A distribution reads best in its own order.
  const series = answer.series.toSorted((a, b) =>
    by.length === 1 ? (a.durations?.fromUs ?? 0) - (b.durations?.fromUs ?? 0) : 0,
  );
  const widest = (column: readonly string[]): number =>
    Math.max(...column.map((text) => widthOf(fitted(text, Math.min(width, 1000)))));
  const figures = Object.entries(FIGURES).map(([title, textOf]) => {
    const column = [title, ...series.map(({ total }) => textOf(total))];
    const columnWidth = widest(column);
    return column.map((text) => cell(text, columnWidth, 'right'));
  });
  const values = by.map((key) => [key, ...series.map(({ group }) => groupValueText(group[key]))]);
  const room = width - figures.reduce((sum, [title]) => sum + title.length + GAP.length, 0);
  const widths = shrunk(values.map(widest), room - GAP.length * (by.length - 1));
  for (let row = 0; row <= series.length; row++) {
    const names = values.map((column, at) => cell(column[row], widths[at]));
    const line = [...names, ...figures.map((column) => column[row])].join(GAP);
    yield row === 0 ? paint('dim', line) : line;
  }
  yield '';
  for (const note of notes) yield* wrapped(note, width);
  // An older server sends none.
  const deploys = answer.deploys ?? [];
  for (const deploy of deploys.slice(0, MAX_DEPLOYS)) {
    yield* wrapped(`Deployed at ${formatTime(deploy.startUs)}: ${deployText(deploy)}`, width);
  }
  if (deploys.length > 0) {
    const more = deploys.length > MAX_DEPLOYS ? `… and ${deploys.length - MAX_DEPLOYS} more. ` : '';
    yield* wrapped(`${more}"spanline regressions" compares the versions.`, width);
  }
  const range = `From ${formatTime(startUs)} to ${formatTime(endUs + 1)}. ${SOURCE_TEXTS[source]} ${PERCENTILES_TEXT}`;
  for (const line of wrapped(range, width)) yield paint('dim', line);
}

/** Takes from the widest until all fit. */
function shrunk(widths: number[], room: number): number[] {
  while (widths.reduce((sum, width) => sum + width, 0) > room) {
    const most = Math.max(...widths);
    if (most <= MIN_KEY_WIDTH) break;
    widths[widths.indexOf(most)]--;
  }
  return widths;
}
