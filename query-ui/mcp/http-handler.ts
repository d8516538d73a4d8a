import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import type { RequestHandler } from 'express';
import { attemptOf } from '../../service/access/http-guards';
import type { ServiceContext } from '../../service/context';
import { startRequest } from '../http/exchange';
import type { QueryService } from '../service/query-service';
import type { RequestContext } from '../service/request-context';
import { createMcpServer, TOOL_LIST } from './server';
import { type McpOptions, ToolCalls } from './tool-calls';

const MAX_BODY_BYTES = 64 * 1024;

/** Each request has an MCP server of its own and no session, so any process can answer the next. */
export function mcpHandler(
  context: ServiceContext,
  service: QueryService,
  options: McpOptions,
): RequestHandler {
  const calls = new ToolCalls(context, service, options);
  return async (request, response) => {
    const { peer } = attemptOf(request, 'read');
    let batch: RequestContext | undefined;
    let previous: Promise<unknown> = Promise.resolve();
    const server = createMcpServer({
      listTools: async () => TOOL_LIST,
      // The calls of a batch run one at a time and share one deadline, since each may hold a large trace.
      callTool(call, { requestId }) {
        batch ??= startRequest(service, response);
        const origin = { context: batch, peer, headers: request.headers, requestId };
        const answer = previous.then(() => calls.answer(call, origin));
        previous = answer.catch(() => {});
        return answer;
      },
    });
    const transport = new StreamableHTTPServerTransport({
      enableJsonResponse: true,
      maxRequestBodySize: MAX_BODY_BYTES,
    });
    response.set('Cache-Control', 'no-store').on('close', () => void server.close());
    await server.connect(transport);
    await transport.handleRequest(request, response);
  };
}
