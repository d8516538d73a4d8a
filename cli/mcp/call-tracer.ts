import { randomBytes } from 'node:crypto';
import { DeliveryQueue } from '../../agent/delivery-queue';
import { DELIVERY_LIMITS } from '../../agent/forwarder';
import { OtlpDestination } from '../../agent/otlp-destination';
import { SpanCounters } from '../../agent/span-counters';
import { clipped } from '../../analysis/format';
import { metricsOf } from '../../client/diagnostics/metrics';
import { TraceContextCodec } from '../../client/propagation/trace-context-codec';
import {
  newLink,
  newResource,
  newScope,
  newSpan,
  type Span,
  SpanKind,
  StatusCode,
} from '../../proto/span';
import type { EndedCall } from '../../query-ui/mcp/http-handler';
import type { ServiceContext } from '../../service/context';
import { type Credentials, Members } from '../../service/discovery/members';
import type { Closable } from '../../service/shutdown';

const LIMITS = { ...DELIVERY_LIMITS, maxQueuedBytes: 4 * 1024 * 1024, closeTimeoutMs: 2000 };

export interface SpanTarget {
  /** Of an OTLP HTTP endpoint. */
  readonly url: URL;
  /** Called for each request, since certificates reload. */
  credentials(): Credentials;
}

/** Sends a span for each tool call. No call waits for it. */
export class CallTracer implements Closable {
  readonly #counters: SpanCounters;
  readonly #queue: DeliveryQueue;

  constructor(context: ServiceContext, target: SpanTarget) {
    this.#counters = new SpanCounters(context, 'mcp');
    const members = new Members(target.credentials);
    members.update([{ url: target.url, rank: 0 }]);
    this.#queue = new DeliveryQueue(new OtlpDestination(members), this.#counters, LIMITS);
  }

  record(call: EndedCall): void {
    this.#counters.received(1);
    this.#queue.push([spanOf(call)], 0);
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}

const RESOURCE = { ...newResource(), serviceName: 'spanline-mcp' };
const SCOPE = { ...newScope(), name: 'spanline' };
const CODEC = new TraceContextCodec(metricsOf(undefined));
const SAMPLED = 1;

type Parent = Pick<Span, 'traceId' | 'spanId' | 'traceState'>;

/** With the attributes of OpenTelemetry's conventions for MCP. Arguments are for the audit log alone. */
function spanOf(call: EndedCall): Span {
  const { tool, caller, peer, outcome, meta = {}, headers } = call;
  // One HTTP request may carry several calls, so a call's own context comes first.
  const [parent, other] = [meta, headers].flatMap((carrier) => parentIn(carrier) ?? []);
  const attributes = {
    'mcp.method.name': 'tools/call',
    'mcp.protocol.version': headers['mcp-protocol-version'],
    'gen_ai.operation.name': 'execute_tool',
    'gen_ai.tool.name': tool,
    'jsonrpc.request.id': call.requestId,
    'client.address': peer,
    'error.type': outcome === 'ok' ? undefined : tool ? 'tool_error' : '-32602',
    'spanline.caller': caller.name,
    'spanline.outcome': outcome,
  };
  const startTimeNs = BigInt(call.startMs) * 1_000_000n;
  return {
    ...newSpan(RESOURCE, SCOPE),
    traceId: parent?.traceId ?? randomBytes(16).toString('hex'),
    spanId: randomBytes(8).toString('hex'),
    parentSpanId: parent?.spanId ?? '',
    traceState: parent?.traceState ?? '',
    flags: SAMPLED,
    name: 'mcp.tool.call',
    kind: SpanKind.server,
    startTimeNs,
    endTimeNs: startTimeNs + BigInt(Math.round(call.durationMs * 1e6)),
    attributes: Object.entries(attributes)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => ({ key, value: clipped(String(value)) })),
    links: other && other.spanId !== parent.spanId ? [{ ...newLink(), ...other }] : [],
    statusCode: outcome === 'ok' ? StatusCode.unset : StatusCode.error,
    statusMessage: outcome === 'ok' ? '' : outcome,
  };
}

function parentIn({ traceparent, tracestate }: Record<string, unknown>): Parent | undefined {
  if (typeof traceparent !== 'string') return undefined;
  const context = CODEC.extract({
    traceparent,
    tracestate: typeof tracestate === 'string' ? tracestate : '',
  });
  return (
    context && {
      traceId: context.toTraceId().padStart(32, '0'),
      spanId: context.toSpanId(),
      traceState: context._samplingState.traceState,
    }
  );
}
