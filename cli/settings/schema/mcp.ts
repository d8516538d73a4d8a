import { MASK, maskUrl, one, toggle } from '../setting';
import { headerText, httpUrl } from '../values';
import { rate } from './access';

export const MCP_SETTINGS = {
  mcpRateLimit: one(rate, {
    takes: '<rate>',
    meaning: 'MCP tool calls of each token, or of all callers together if there are no tokens',
    default: '120/m',
    roles: ['query'],
    reloads: true,
  }),
  mcpTracing: toggle({ meaning: 'records a span for each MCP tool call', roles: ['query'] }),
  mcpTracingEndpoint: one(httpUrl, {
    takes: '<url>',
    meaning: 'the OTLP HTTP endpoint that those spans are sent to',
    unset: "this process's own collector",
    roles: ['query'],
    mask: maskUrl,
  }),
  mcpTracingToken: one(headerText, {
    takes: '<token>',
    meaning: 'the bearer token for that endpoint',
    roles: ['query'],
    isSecret: true,
    mask: () => MASK,
  }),
};
