import { type RequestHandler, Router } from 'express';
import type { ServiceContext } from '../../service/context';
import type { SourceFor } from '../api/trace-source';
import type { McpParts } from './tool-calls';

/** `/mcp`, behind the door. See docs/mcp.md. */
export function mcpRoute(context: ServiceContext, sourceFor: SourceFor, parts: McpParts): Router {
  let handle: RequestHandler | undefined;
  return Router()
    .post('/mcp', (request, response, next) => {
      // Loaded at the first request: the SDK is large, and most servers are never asked.
      const { mcpOverHttp } = require('./over-http') as typeof import('./over-http');
      handle ??= mcpOverHttp(context, sourceFor, parts);
      return handle(request, response, next);
    })
    .all('/mcp', (_request, response) => {
      // A client takes this status to mean that there is no stream to listen to, and no session.
      response.status(405).set('Allow', 'POST').type('text');
      response.end('This is an MCP endpoint. Give its address to a coding agent.\n');
    });
}
