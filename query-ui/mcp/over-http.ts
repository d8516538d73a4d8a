import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import type { RequestHandler } from 'express';
import { attemptOf, callerOf } from '../../service/access/http-guards';
import type { ServiceContext } from '../../service/context';
import type { SourceFor, TraceSource } from '../api/trace-source';
import { createMcpServer, TOOL_LIST } from './server';
import { type McpParts, ToolCalls } from './tool-calls';

const MAX_BODY_BYTES = 64 * 1024;

/** Each request has an MCP server of its own and no session, so any process can answer the next. */
export function mcpOverHttp(
  context: ServiceContext,
  sourceFor: SourceFor,
  parts: McpParts,
): RequestHandler {
  const calls = new ToolCalls(context, parts);
  return async (request, response) => {
    const { peer } = attemptOf(request, 'read');
    const asker = { caller: callerOf(response), peer, headers: request.headers };
    let source: TraceSource | undefined;
    let previous: Promise<unknown> = Promise.resolve();
    const server = createMcpServer({
      listTools: async () => TOOL_LIST,
      // The calls of a batch take turns and share one time limit: each may hold a large trace.
      callTool(call, { requestId }) {
        source ??= sourceFor(response);
        const asked = { ...asker, requestId, source };
        const answer = previous.then(() => calls.answer(call, asked));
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
