import { formatDuration } from '../../../../analysis/format';
import type { Ranking } from '../../../../analysis/graph/breakdown-types';
import type { ChartSeries, ChartsAnswer, Figures } from '../../../../analysis/query-api/answers';
import { groupName } from '../../../../analysis/query-api/group-text';
import type { Measure } from '../../monitor/charts/measures';
import type { Aspect } from '../../monitor/trace-searches';

interface Figure {
  /** Also the title of its column. */
  readonly title: string;
  readonly field: keyof Figures;
  readonly aspect: Aspect;
  readonly format: (value: number) => string;
}

const count = (value: number): string => value.toLocaleString('en');

/** The chosen one is drawn, and decides which groups are shown. */
export const FIGURES: Record<Ranking, Figure> = {
  calls: { title: 'Calls', field: 'calls', aspect: 'all', format: count },
  errors: { title: 'Errors', field: 'errors', aspect: 'failed', format: count },
  time: { title: 'Total time', field: 'totalUs', aspect: 'all', format: formatDuration },
  p95: { title: 'p95', field: 'p95Us', aspect: 'slowest', format: formatDuration },
};

/** In an order in which neighbours differ clearly. More lines than these could not be told apart. */
const COLOURS = [5, 3, 6, 1, 4, 0, 7, 2].map((number) => `var(--service-${number})`);

/** Undefined for a series that is not drawn. */
export function colourOf({ series }: ChartsAnswer, one: ChartSeries): string | undefined {
  return COLOURS[series.indexOf(one)];
}

export function measureOf(answer: ChartsAnswer, ranking: Ranking): Measure {
  const { title, field, aspect, format } = FIGURES[ranking];
  const lines = answer.series.slice(0, COLOURS.length).map((series, at) => ({
    label: groupName(answer, series),
    colour: COLOURS[at],
    isDashed: false,
    series,
    query: series.query,
    values: [...series.points[field]],
    overall: series.total[field],
  }));
  const step = ranking === 'p95' ? '' : ` per ${formatDuration(answer.stepUs)}`;
  return { title: title + step, aspect, lines, format, formatTick: format };
}
