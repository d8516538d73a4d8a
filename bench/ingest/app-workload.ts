import { BLOCK_KEYS, BLOCK_SPAN_NAME } from '../../proto/event-loop-block';
import { newEvent, newSpan, type Span, SpanKind, StatusCode } from '../../proto/span';
import { Workload } from './workload';

const DAY_NS = 86_400e9;
const LOOP_CALLS = 12;
const APP_SPANS_PER_TRACE = 21.4;

/**
 * A day of the usual workload, with what an app's spans also have. Each request makes one to three
 * queries, a third of them with their values in the text; these are two fifths of the spans. Each
 * failure has a stack trace, and each service is deployed once. Four problems are planted.
 */
export class AppWorkload extends Workload {
  constructor(startNs: bigint, spansPerDay: number) {
    super(
      startNs,
      Math.floor((DAY_NS * APP_SPANS_PER_TRACE) / spansPerDay),
      undefined,
      DAY_NS / 21,
    );
  }

  protected override trace(startNs: bigint): Span[] {
    return super.trace(startNs).flatMap((span) => {
      const service = Number(span.resource.serviceName.split('-')[1]);
      const isDeployed = !span.resource.attributes.some(({ value }) => value === `1.${service}.0`);
      if (span.statusCode === StatusCode.error)
        this.#throwIn(span, 'TimeoutError', 'upstream timed out');
      if (span.kind !== SpanKind.server) return span;

      const isPlanted = (number: number): boolean =>
        service === number && span.name === 'GET /api/orders/:id';
      if (isPlanted(3) && isDeployed) span.endTimeNs += 100_000_000n;
      if (isPlanted(5) && isDeployed && this.below(100) === 0)
        this.#throwIn(span, 'TypeError', 'bad amount');
      const queries = Array.from({ length: 1 + this.below(3) }, (_, index) => index);
      if (isPlanted(7)) queries.push(...new Array(LOOP_CALLS).fill(3));
      const children = queries.map((statement, at) => this.#query(span, service, statement, at));
      if (isPlanted(9) && this.below(50) === 0) children.push(this.#block(span));
      return [span, ...children];
    });
  }

  #throwIn(span: Span, type: string, text: string): void {
    const message = `${text} for request ${this.id()}`;
    const frames = ['load (/app/client.js:40:9)', 'handle (/app/routes.js:12:3)'].concat(
      new Array(6).fill('next (/app/node_modules/router/index.js:291:5)'),
    );
    const fields = {
      type,
      message,
      stacktrace: [`${type}: ${message}`, ...frames].join('\n    at '),
    };
    const attributes = Object.entries(fields).map(([key, value]) => ({
      key: `exception.${key}`,
      value,
    }));
    span.statusCode = StatusCode.error;
    span.events.push({ ...newEvent(), name: 'exception', timeNs: span.endTimeNs, attributes });
  }

  /** An endpoint always runs the same statements, one after another. */
  #query(request: Span, service: number, statement: number, at: number): Span {
    const table = `s${service}_${request.name.split('/')[2]}`;
    const text = [
      `SELECT id, status, total, created_at FROM ${table} WHERE id = $1 LIMIT 1`,
      `SELECT id, name FROM ${table}_lines WHERE owner = ${this.below(1e7)} AND tag = '${this.id()}' ORDER BY id`,
      `UPDATE ${table} SET seen_at = now(), views = views + $1 WHERE id = $2`,
      `SELECT price FROM ${table}_prices WHERE sku = $1`,
    ][statement];
    const span = this.#childOf(
      request,
      `${text.slice(0, 6)} ${table}`,
      at * 3e6,
      2e5 + this.below(2.5e6),
    );
    span.kind = SpanKind.client;
    span.attributes = [
      { key: 'db.system.name', value: 'postgresql' },
      { key: 'db.namespace', value: `shop${service}` },
      { key: 'db.query.text', value: text },
      { key: 'server.address', value: 'db.internal' },
    ];
    return span;
  }

  #block(request: Span): Span {
    const span = this.#childOf(request, BLOCK_SPAN_NAME, 0, 150e6);
    span.attributes = [
      { key: BLOCK_KEYS.cause, value: 'code' },
      { key: BLOCK_KEYS.operation, value: request.name },
      { key: BLOCK_KEYS.function, value: 'renderInvoice' },
    ];
    return span;
  }

  #childOf(parent: Span, name: string, afterNs: number, durationNs: number): Span {
    const span = newSpan(parent.resource, parent.scope);
    const startTimeNs = parent.startTimeNs + BigInt(afterNs);
    return Object.assign(span, {
      ...{ traceId: parent.traceId, spanId: this.id(), parentSpanId: parent.spanId, flags: 1 },
      ...{ name, startTimeNs, endTimeNs: startTimeNs + BigInt(durationNs) },
    });
  }
}
