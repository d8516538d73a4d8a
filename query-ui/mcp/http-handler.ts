import type { IncomingHttpHeaders } from 'node:http';
import { toNodeHandler } from '@modelcontextprotocol/node';
import {
  type CallToolResult,
  createMcpHandler,
  isLegacyRequest,
  ProtocolError,
  ProtocolErrorCode,
  type RequestId,
  type Server,
  WebStandardStreamableHTTPServerTransport,
} from '@modelcontextprotocol/server';
import type { RequestHandler } from 'express';
import { clipped } from '../../analysis/format';
import { DAMAGE_NOTICE } from '../../analysis/query-api/answers';
import { shortTraceId } from '../../proto/ids';
import { QuerySyntaxError } from '../../query-language/parse';
import { type Attempt, Denial } from '../../service/access/access';
import { attemptOf } from '../../service/access/http-guards';
import type { Caller } from '../../service/access/tokens';
import { type Rate, RateLimits } from '../../service/access/tokens';
import type { ServiceContext } from '../../service/context';
import { RateLimitedLog } from '../../service/log';
import { asPlainText } from '../../service/plain-text';
import { startRequest } from '../http/exchange';
import { TraceNotFoundError } from '../service/errors';
import type { QueryService } from '../service/query-service';
import { DamageReport, type RequestContext } from '../service/request-context';
import { quote } from './format';
import {
  createMcpServer,
  NO_SUBSCRIPTIONS,
  TOOL_LIST,
  TOOLS,
  type ToolCall,
  toolError,
} from './server';
import type { ToolContext } from './tools/tool';

const BODY_LIMIT = { maxRequestBodySize: 64 * 1024 };

/** Each request has an MCP server of its own and no session, so any process can answer the next. */
export function mcpHandler(
  context: ServiceContext,
  service: QueryService,
  options: McpOptions,
): RequestHandler {
  const callTool = toolCaller(context, service, options);
  return async (request, response) => {
    const { peer } = attemptOf(request, 'read');
    let batch: RequestContext | undefined;
    let previous: Promise<unknown> = Promise.resolve();
    const server = createMcpServer({
      listTools: async () => TOOL_LIST,
      // The calls of a batch run one at a time and share one deadline, since each may hold a large trace.
      callTool(call, { requestId }) {
        batch ??= startRequest(service, response);
        const [shared, origin] = [batch, { peer, headers: request.headers, requestId }];
        const answer = previous.then(() => callTool(call, shared, origin));
        previous = answer.catch(() => {});
        return answer;
      },
    });
    response.set('Cache-Control', 'no-store').on('close', () => void server.close());
    await toNodeHandler({ fetch: (message) => serve(server, message) }, BODY_LIMIT)(
      request,
      response,
    );
  };
}

/** From revision 2026-07-28 on, each request names its revision. Earlier ones begin with a handshake. */
async function serve(server: Server, request: Request): Promise<Response> {
  if (!(await isLegacyRequest(request, undefined, BODY_LIMIT))) {
    const options = { legacy: 'reject', ...BODY_LIMIT, ...NO_SUBSCRIPTIONS } as const;
    return createMcpHandler(() => server, options).fetch(request);
  }
  // The SDK's own fallback would answer with an event stream, which `spanline mcp` does not read.
  const transport = new WebStandardStreamableHTTPServerTransport({
    enableJsonResponse: true,
    ...BODY_LIMIT,
  });
  await server.connect(transport);
  return transport.handleRequest(request);
}

const MAX_ERROR_CHARS = 2000;

export interface McpOptions extends Pick<ToolContext, 'parseTimeMs'> {
  /** For each caller, in addition to its token's rate limit. */
  rateLimit(): Rate;
  /** Called when a tool call has ended. */
  readonly onCall?: (call: EndedCall) => void;
}

interface CallOrigin {
  readonly peer: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly requestId: RequestId;
}

/** Recorded in the call's span. `mistake` is the caller's error, and `failure` the server's. */
type Outcome = 'ok' | 'mistake' | 'refused' | 'cancelled' | 'failure';

export interface EndedCall extends CallOrigin {
  readonly caller: Caller;
  /** Undefined if there is no such tool. */
  readonly tool: string | undefined;
  readonly meta: ToolCall['_meta'];
  readonly outcome: Outcome;
  readonly startMs: number;
  readonly durationMs: number;
}

/** What every call goes through: its rate limits, its scope, the audit log, the tool, and its span. */
function toolCaller({ access, log }: ServiceContext, queries: QueryService, options: McpOptions) {
  const { parseTimeMs, onCall } = options;
  const limits = new RateLimits();
  const failures = new RateLimitedLog(log);

  /** Either way it leaves one record in the audit log. */
  async function authorize(caller: Caller, attempt: Attempt): Promise<void> {
    const waitSeconds = await limits.take(caller.name, options.rateLimit());
    if (waitSeconds) {
      const reason = `"${caller.name}" is over mcp.rateLimit. Try again in ${waitSeconds} s.`;
      throw access.deny(attempt, new Denial('rate_limit', reason, waitSeconds), caller);
    }
    await access.permit(caller, attempt);
  }

  /** @param batch the calls of one batch share it */
  return async (
    call: ToolCall,
    batch: RequestContext,
    origin: CallOrigin,
  ): Promise<CallToolResult> => {
    const [startMs, startedAt] = [Date.now(), performance.now()];
    const { name, arguments: input = {}, _meta: meta } = call;
    const { caller } = batch;
    const context = { ...batch, damage: new DamageReport(batch.damage.report) };
    const tool = TOOLS.find(({ listing }) => listing.name === name);
    let outcome: Outcome = 'ok';
    try {
      const detail = JSON.stringify(input);
      await authorize(caller, { scope: 'read', peer: origin.peer, action: `MCP ${name}`, detail });
      if (!tool) throw unknownTool(name);
      const lines = await tool.run(input, { queries, context, parseTimeMs });
      return { content: [{ type: 'text', text: lines.join('\n') }] };
    } catch (error) {
      outcome = outcomeOf(error as Error);
      if (error instanceof ProtocolError) throw error;
      const { message } = error as Error;
      if (outcome === 'failure') failures.warn('An MCP tool failed', { name, reason: message });
      const notice = context.damage.isDamaged ? `\n${DAMAGE_NOTICE}` : '';
      return toolError(errorText(error as Error) + notice);
    } finally {
      const durationMs = performance.now() - startedAt;
      onCall?.({ ...origin, caller, tool: tool && name, meta, outcome, startMs, durationMs });
    }
  };
}

function errorText(error: Error): string {
  if (error instanceof TraceNotFoundError) {
    return (
      `There is no trace ${shortTraceId(error.traceId)}. It may not have been sampled, may have ` +
      'expired, or may take a few more seconds to arrive. search_traces finds others.'
    );
  }
  const prefix = error instanceof QuerySyntaxError ? 'Cannot read the query: ' : '';
  return prefix + asPlainText(clipped(error.message, MAX_ERROR_CHARS));
}

function unknownTool(name: string): ProtocolError {
  const names = TOOLS.map(({ listing }) => listing.name).join(', ');
  return new ProtocolError(
    ProtocolErrorCode.InvalidParams,
    `There is no tool ${quote(name)}. Use ${names}.`,
  );
}

function outcomeOf(error: Error & { status?: number }): Outcome {
  if (error instanceof Denial) return 'refused';
  if (error.status === 499) return 'cancelled';
  return error instanceof ProtocolError || (error.status ?? 500) < 500 ? 'mistake' : 'failure';
}
