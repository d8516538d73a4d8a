import type { Span } from '../../proto/span';
import type { TraceSearch } from '../../store/search';
import type { TraceReader } from '../../store/store';
import { type AdjusterSettings, adjust } from '../adjusters';

/** Traces as every route shows them: adjusted, unless they are asked for raw. */
export class TraceSource {
  constructor(
    readonly reader: TraceReader,
    private readonly settings: AdjusterSettings,
  ) {}

  /** For each id its spans in order of start; none for an unknown one. */
  async byIds(traceIds: readonly string[], raw: boolean): Promise<Span[][]> {
    const traces = await this.reader.traces(traceIds);
    return traces.map((spans) => (raw ? spans.sort(byStart) : adjust(spans, this.settings)));
  }

  /** The store picks by the matching span's start. A list shows the trace's, so it goes by that. */
  async search(search: TraceSearch, raw: boolean): Promise<Span[][]> {
    const traces = await this.byIds(await this.reader.search(search), raw);
    return traces.filter((spans) => spans.length > 0).sort((a, b) => byStart(b[0], a[0]));
  }
}

function byStart(a: Span, b: Span): number {
  return Number(a.startTimeNs - b.startTimeNs);
}
