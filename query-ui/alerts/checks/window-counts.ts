import { MINUTE_US } from '../../../analysis/graph/chart-types';
import type { ChartsAnswer, Figures } from '../../../analysis/query-api/answers';
import { type Names, Selection } from '../../service/breakdown/selection';
import type { Rule } from '../rule';
import { askWhole, type CheckScope, namesRequiredBy } from './check';

/** The rollups and a scan may differ by this share with nothing sampled out, as by late spans. */
const COUNTING_SLACK = 0.02;
/** Every span meets it, and the rollups cannot answer it. */
const FORCES_SCAN = 'duration>=0us';
const NO_CALLS = { calls: 0, errors: 0, perSecond: 0, totalUs: 0 };
const NO_FIGURES: Figures = { ...NO_CALLS, p50Us: null, p95Us: null, p99Us: null };

/** The spans of a rule's query in one window. A partial answer is an error, and never a low count. */
export class WindowCounts {
  private constructor(
    private readonly scope: CheckScope,
    private readonly rule: Rule,
    private readonly selection: Selection,
    readonly answer: ChartsAnswer,
  ) {}

  static async read(scope: CheckScope, rule: Rule): Promise<WindowCounts> {
    const { query } = rule;
    return new WindowCounts(scope, rule, new Selection(rule), await count(scope, rule, { query }));
  }

  get figures(): Figures {
    return figuresIn(this.answer);
  }

  /** The rule's query, with one more condition. */
  narrowed(term: string): string {
    return this.selection.queryWith([term]) ?? this.rule.query;
  }

  /** Whether at least so many of the spans took longer than `us`. */
  async hasSlower(us: number, least: number): Promise<boolean> {
    const { scope, rule, figures } = this;
    if (least > figures.calls) return false;
    if (this.answer.source === 'scan') {
      const slow = await count(scope, rule, { query: this.narrowed(`duration>${us}us`) });
      return figuresIn(slow).calls >= least;
    }
    // A scan would miss what tail sampling dropped. The nth slowest is a quantile of the rollups.
    const query = {
      ...this.selection.names,
      environment: rule.environment,
      byOperation: false,
      acrossServices: true,
      firstEnd: (scope.window.endUs + 1) / MINUTE_US,
      stepMinutes: rule.overMinutes,
      windowMinutes: rule.overMinutes,
      pointCount: 1,
      quantiles: [(figures.calls - least + 1) / figures.calls],
      maxSeries: 1,
    };
    const { series } = await scope.ask(({ signal }) => scope.rollups.chart(query, { signal }));
    return (series[0]?.total.quantilesUs[0] ?? 0) > us;
  }

  /**
   * How many more spans may have matched. A scan sees only what tail sampling kept, which is mostly
   * what failed or was slow, and the rollups put rare operations among the others.
   * @param isFew a scan will find little, so it can show whether the rollups are behind
   */
  async uncounted(isFew = false): Promise<number> {
    const { scope, rule, selection, answer } = this;
    if (answer.source === 'rollups') {
      const isMissing = selection.names?.operation !== undefined && this.figures.calls === 0;
      if (isMissing && answer.spansInOthers > 0) return answer.spansInOthers;
      if (!isFew) return 0;
      const scanned = await count(scope, rule, { query: this.narrowed(FORCES_SCAN) });
      return Math.max(0, figuresIn(scanned).calls - this.figures.calls);
    }
    const names = namesRequiredBy(selection.where);
    const arrived = figuresIn(await count(scope, rule, names)).calls;
    const stored = figuresIn(await count(scope, rule, { ...names, query: FORCES_SCAN })).calls;
    return arrived - stored > COUNTING_SLACK * arrived ? arrived - stored : 0;
  }
}

function figuresIn({ series }: ChartsAnswer): Figures {
  return series[0]?.total ?? NO_FIGURES;
}

async function count(
  scope: CheckScope,
  { environment }: Rule,
  spans: Names & { readonly query?: string },
): Promise<ChartsAnswer> {
  // With a longer step, the range would be widened to a multiple of it.
  const request = { ...spans, ...scope.window, environment, by: [], stepUs: MINUTE_US };
  const answer = await askWhole(scope, (context) => scope.queries.charts(context, request));
  if (answer.cutShort) throw new Error(answer.notes[0]);
  return answer;
}
