import type { McpOptions } from '../../query-ui/mcp/http-handler';
import type { ServiceContext } from '../../service/context';
import { type Relay, relayTarget } from '../../service/http/relay';
import type { Resources } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import { moment } from '../remote/parse-time';
import type { LiveSettings } from '../settings/live-settings';
import type { ServerOptions } from '../settings/schema';
import type { SpanTarget } from './call-tracer';

export const OWN_SPANS_PATH = '/own';

/** @param collector the relay to the collector, if this process has one */
export function startMcp(
  started: Resources,
  context: ServiceContext,
  settings: LiveSettings,
  collector?: Relay,
): McpOptions {
  const options = { parseTimeMs: moment, rateLimit: () => settings.current.mcpRateLimit };
  if (!settings.current.mcpTracing) return options;
  const { CallTracer } = require('./call-tracer') as typeof import('./call-tracer');
  const tracer = started.add(
    new CallTracer(context, targetOf(context, settings.current, collector)),
  );
  return { ...options, onCall: (call) => tracer.record(call) };
}

function targetOf({ tls }: ServiceContext, options: ServerOptions, collector?: Relay): SpanTarget {
  const { mcpTracingEndpoint: endpoint, mcpTracingToken: token } = options;
  if (endpoint) return { url: endpoint, credentials: () => ({ token, tls: tls.outgoing.current }) };
  if (!collector) {
    throw new StartupError(
      'This process has no collector for the spans of --mcp-tracing. ' +
        'Name one, as in --mcp-tracing-endpoint http://localhost:4318.',
    );
  }
  const { url, headers } = relayTarget(collector);
  return { url: new URL(OWN_SPANS_PATH, url), credentials: () => ({ headers }) };
}
