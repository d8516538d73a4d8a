import { type Analysis, analyze } from '../../analysis/analyze';
import type { BlocksAnswer } from '../../analysis/blocks/blocking-functions';
import { type Comparison, compareTraces } from '../../analysis/compare/compare';
import type { RegressionsAnswer } from '../../analysis/deploys/regression-types';
import type { ErrorsAnswer, QueriesAnswer } from '../../analysis/groups/answers';
import type { OverviewAnswer } from '../../analysis/overview/problems';
import type { AlertStatus, AlertsAnswer, TestAnswer } from '../../analysis/query-api/alerts';
import type {
  ArchiveAnswer,
  ChartsAnswer,
  EnvironmentsAnswer,
  ExplainAnswer,
  GraphAnswer,
  SavedSearchesAnswer,
  SearchAnswer,
  Suggestions,
} from '../../analysis/query-api/answers';
import type { LinkTemplate } from '../../analysis/query-api/link-template';
import type { StatusAnswer } from '../../analysis/query-api/status';
import { buildTree, type TraceTree } from '../../analysis/tree';
import type { Span } from '../../proto/span';
import { omittedSpanCount } from '../../proto/warnings';
import { inEnvironment } from '../../query-language/environment';
import type { TraceSearch } from '../../query-language/evaluate';
import { parseQuery } from '../../query-language/parse';
import type { TraceSummary } from '../../query-language/trace-summary';
import type { Caller } from '../../service/access/tokens';
import {
  type Operation,
  SMALL_READ_BYTES,
  type TagTexts,
  type TraceReader,
} from '../../store/store';
import { type ArchiveRequest, listArchive, unarchive } from './archive';
import { type BlocksRequest, blockingFunctions } from './blocking-functions';
import { type ChartsRequest, charts } from './charts';
import { type CompletionRequest, complete, type TagSearch, tagRequestOf } from './completion';
import { type RegressionsRequest, regressions } from './deploys/regressions';
import { environments } from './environments';
import { concurrencyLimit, QueryError, TraceNotFoundError, traceIdOf } from './errors';
import { type ExplainRequest, explainTraces, parseExplainRequest } from './explain/explain';
import { type ExportRequest, exportedSpans } from './export';
import { type Dependencies, dependencies, type GraphRequest, graph } from './graph';
import { errorGroups, type GroupsRequest, queryGroups } from './groups';
import { LiveTails, type TailLimits, type TailSubscriber } from './live-tail';
import type { MetricSource } from './metric-sources';
import { type Metric, type MetricRequest, metric } from './metrics';
import { type OverviewRequest, overview } from './overview';
import {
  ActiveRequest,
  type DamageReport,
  type QueryScope,
  type QuerySettings,
  type RequestContext,
  type TimeRange,
} from './request-context';
import { ResultMemory } from './result-memory';
import { type SearchRequest, search } from './search';
import { readStatus } from './status';
import { type ReadTraceFile, readTraceFile, type TraceFile } from './trace-file';
import {
  findTraces,
  matchingSpanIds,
  type NameList,
  readNames,
  readTraces,
  readTreePair,
} from './traces';

export interface AlertSource {
  list(): Promise<AlertsAnswer>;
  /** Undefined without rules. */
  status(): AlertStatus | undefined;
  test(rule: string): Promise<TestAnswer>;
}

export interface QueryServiceOptions {
  readonly reader: TraceReader;
  /** Called for each request, since settings reload. */
  settings(): QuerySettings;
  readonly readFile: ReadTraceFile;
  readonly statusSources: readonly MetricSource[];
  /** By default there are no rules. */
  readonly alerts?: AlertSource;
  readonly searchBudgetMs?: number;
  readonly tailLimits?: Partial<TailLimits>;
}

/**
 * Answers every question about stored traces, whichever transport carries it. Traces are within the
 * limits of the settings, and adjusted unless they are requested raw. A method rejects with an error
 * whose `status` is below 500 if the request is invalid.
 */
export class QueryService {
  readonly #reader: TraceReader;
  readonly #tails: LiveTails;
  readonly #pools = new ResultMemory(() => this.options.settings().maxBytes);
  // Each of these holds a sample, a page of spans or a file in memory.
  readonly #limitExplain = concurrencyLimit(4, 503, 'explanations are running; try again');
  readonly #limitScans = concurrencyLimit(8, 503, 'breakdowns are scanning spans; try again');
  readonly #limitExport = concurrencyLimit(
    4,
    429,
    'exports are running; try again when one has ended',
    10,
  );
  readonly #limitFiles = concurrencyLimit(2, 429, 'files are being read; try again in a moment', 5);
  #pendingStatus: Promise<StatusAnswer> | undefined;

  constructor(private readonly options: QueryServiceOptions) {
    this.#reader = options.reader;
    this.#tails = new LiveTails(options.reader, options.tailLimits);
  }

  /** @param timeoutMs infinite for a tail, an export or a file, whose pace the caller sets */
  startRequest(
    caller: Caller,
    damage?: DamageReport,
    timeoutMs = this.options.settings().timeoutMs,
  ): ActiveRequest {
    return new ActiveRequest(
      caller,
      timeoutMs,
      this.options.settings().timeoutMs,
      this.#pools,
      damage,
    );
  }

  services(context: RequestContext): Promise<NameList<string>> {
    return readNames(this.#scope(context), (options) => this.#reader.services(options), String);
  }

  operations(context: RequestContext, service: string): Promise<NameList<Operation>> {
    return readNames(
      this.#scope(context),
      (options) => this.#reader.operations(service, options),
      ({ name }) => name,
    );
  }

  environments(context: RequestContext, range: TimeRange = {}): Promise<EnvironmentsAnswer> {
    return environments(this.#scope(context), range);
  }

  /** For each id, its spans in order of start. An unknown id has none. */
  async traces(context: RequestContext, ids: readonly string[], raw = false): Promise<Span[][]> {
    return readTraces(this.#scope(context), ids.map(traceIdOf), raw);
  }

  /** @throws TraceNotFoundError */
  async trace(context: RequestContext, id: string): Promise<Span[]> {
    const [spans] = await this.traces(context, [id]);
    if (spans.length === 0) throw new TraceNotFoundError(traceIdOf(id));
    return spans;
  }

  /** Jaeger's search: whole traces, the newest first. */
  findTraces(context: RequestContext, request: TraceSearch, raw = false): Promise<Span[][]> {
    return findTraces(this.#scope(context), request, raw);
  }

  /** Counts all of a trace's spans, however many it has. */
  summary(context: RequestContext, id: string): Promise<TraceSummary | undefined> {
    return this.#reader.summary(traceIdOf(id), 'newest', this.#scope(context).options);
  }

  /** One page of summaries of the traces that match a query. */
  search(context: RequestContext, request: SearchRequest): Promise<SearchAnswer> {
    return search(this.#scope(context), request, this.options.searchBudgetMs);
  }

  /** Sends the traces that match as they are stored, and resolves when the request is cancelled. */
  async tail(
    context: RequestContext,
    query: string,
    subscriber: TailSubscriber,
    environment?: string,
  ): Promise<void> {
    const where = inEnvironment(parseQuery(query), environment);
    return this.#tails.follow(this.#scope(context), where, subscriber);
  }

  async tagKeys(context: RequestContext, request: TagSearch): Promise<TagTexts> {
    return this.#reader.tagKeys(tagRequestOf(request), this.#scope(context).options);
  }

  async tagValues(context: RequestContext, key: string, request: TagSearch): Promise<TagTexts> {
    return this.#reader.tagValues({ ...tagRequestOf(request), key }, this.#scope(context).options);
  }

  /** What could be typed at a position in a query. */
  complete(context: RequestContext, request: CompletionRequest): Promise<Suggestions> {
    return complete(this.#scope(context), request);
  }

  /** The ids of the spans in one trace that match a query. */
  async matches(
    context: RequestContext,
    id: string,
    query: string,
  ): Promise<{ spanIds: Set<string>; omittedSpanCount: number }> {
    const condition = parseQuery(query);
    const spans = await this.trace(context, id);
    return {
      spanIds: matchingSpanIds(spans, condition),
      omittedSpanCount: omittedSpanCount(spans),
    };
  }

  /** `matches` is empty if there is no query. */
  async analyze(
    context: RequestContext,
    id: string,
    query?: string,
  ): Promise<{ tree: TraceTree; analysis: Analysis; matches: Set<string> }> {
    const condition = query === undefined ? undefined : parseQuery(query);
    const spans = await this.trace(context, id);
    const tree = buildTree(spans);
    const matches = condition ? matchingSpanIds(spans, condition) : new Set<string>();
    return { tree, analysis: analyze(tree), matches };
  }

  async compare(
    context: RequestContext,
    idA: string,
    idB: string,
  ): Promise<{ a: TraceTree; b: TraceTree; comparison: Comparison }> {
    const [a, b] = await readTreePair(this.#scope(context), [idA, idB].map(traceIdOf));
    return { a, b, comparison: compareTraces(a, b) };
  }

  /** What sets the slow or the failing traces apart from the others. */
  async explain(context: RequestContext, request: ExplainRequest): Promise<ExplainAnswer> {
    const parsed = parseExplainRequest(request);
    return this.#limitExplain(() => explainTraces(this.#scope(context), parsed));
  }

  /** What got slower, or fails more, in each new version of a service. */
  regressions(context: RequestContext, request: RegressionsRequest): Promise<RegressionsAnswer> {
    const answer = (): Promise<RegressionsAnswer> => regressions(this.#scope(context), request);
    return request.locate ? this.#limitExplain(answer) : answer();
  }

  blockingFunctions(context: RequestContext, request: BlocksRequest): Promise<BlocksAnswer> {
    return blockingFunctions(this.#scope(context), request, this.options.searchBudgetMs);
  }

  graph(context: RequestContext, request: GraphRequest): Promise<GraphAnswer> {
    return graph(this.#scope(context), request);
  }

  dependencies(context: RequestContext, request: GraphRequest): Promise<Dependencies> {
    return dependencies(this.#scope(context), request);
  }

  charts(context: RequestContext, request: ChartsRequest): Promise<ChartsAnswer> {
    return charts(this.#scope(context), request, this.#limitScans);
  }

  /** New errors, regressions, N+1s and blocked event loops, the worst first. */
  overview(context: RequestContext, request: OverviewRequest): Promise<OverviewAnswer> {
    return overview(this.#scope(context), request);
  }

  /** Failures, grouped by where they began and what they say. */
  errors(context: RequestContext, request: GroupsRequest): Promise<ErrorsAnswer> {
    return errorGroups(this.#scope(context), request);
  }

  /** Database statements, grouped without their literals. */
  queries(context: RequestContext, request: GroupsRequest): Promise<QueriesAnswer> {
    return queryGroups(this.#scope(context), request);
  }

  metric(context: RequestContext, request: MetricRequest): Promise<Metric> {
    return metric(this.#scope(context), request);
  }

  /** Exempts a trace from retention. Resolves to false for an unknown id. */
  async archive(_context: RequestContext, id: string): Promise<boolean> {
    return this.#reader.archive(traceIdOf(id));
  }

  /** Without `force`, it refuses to delete the only copy of a span. */
  async unarchive(context: RequestContext, id: string, force = false): Promise<void> {
    return unarchive(this.#scope(context), traceIdOf(id), force);
  }

  async isArchived(context: RequestContext, id: string): Promise<boolean> {
    return this.#reader.isArchived(traceIdOf(id), this.#scope(context).options);
  }

  listArchive(context: RequestContext, request: ArchiveRequest): Promise<ArchiveAnswer> {
    return listArchive(this.#scope(context), request);
  }

  /** The store is read only as fast as `consume` takes the pages. */
  async export(
    context: RequestContext,
    request: ExportRequest,
    consume: (pages: AsyncIterable<Span[]>) => Promise<void>,
  ): Promise<void> {
    const pages = exportedSpans(this.#scope(context), request);
    return this.#limitExport(() => consume(pages));
  }

  /**
   * The traces of a file, as they would be shown had it been imported. Nothing is stored.
   * @param file is read only as fast as there is memory for its spans
   */
  readFile(context: RequestContext, file: AsyncIterable<Buffer>): Promise<TraceFile> {
    return this.#limitFiles(() => readTraceFile(this.#scope(context), this.options.readFile, file));
  }

  /** Waits until the request may take this much memory, for spans that a transport decodes itself. */
  async reserveMemory({ memory }: RequestContext, bytes: number): Promise<void> {
    await memory.acquire(bytes <= SMALL_READ_BYTES ? this.#pools.small : this.#pools.large, bytes);
  }

  savedSearches(_context: RequestContext): SavedSearchesAnswer {
    return { searches: this.options.settings().savedSearches ?? [] };
  }

  links(_context: RequestContext): readonly LinkTemplate[] {
    return this.options.settings().links;
  }

  /** The alert rules, and the state of each. A rule that names no environment is of every one. */
  async alerts(_context: RequestContext, request: { environment?: string }): Promise<AlertsAnswer> {
    const answer = await this.options.alerts?.list();
    const rules = (answer?.rules ?? []).filter(
      ({ environment }) => !environment || environment === (request.environment ?? environment),
    );
    return { pendingMessages: 0, failures: [], notes: [], ...answer, rules };
  }

  /** Makes one attempt to send a test message to a rule's webhook. */
  async testAlert(_context: RequestContext, rule: string): Promise<TestAnswer> {
    if (!this.options.alerts) throw new QueryError(404, 'there are no alert rules');
    return this.options.alerts.test(rule);
  }

  /** Concurrent requests share one reading, so no single request's signal cancels it. */
  async status(_context: RequestContext): Promise<StatusAnswer> {
    this.#pendingStatus ??= readStatus(this.options.statusSources).finally(() => {
      this.#pendingStatus = undefined;
    });
    return { ...(await this.#pendingStatus), alerts: this.options.alerts?.status() };
  }

  #scope(context: RequestContext): QueryScope {
    const options = { signal: context.signal, onDamage: context.damage.report };
    return {
      context,
      options,
      reader: this.#reader,
      settings: this.options.settings(),
      pools: this.#pools,
    };
  }
}
