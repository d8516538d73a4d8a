import type { IncomingHttpHeaders } from 'node:http';
import { type CallToolResult, ErrorCode, type RequestId } from '@modelcontextprotocol/sdk/types.js';
import { clipped } from '../../analysis/format';
import { QuerySyntaxError } from '../../query-language/parse';
import { type Attempt, Denial } from '../../service/access/access';
import { type Rate, RateLimits } from '../../service/access/rate-limits';
import type { Caller } from '../../service/access/tokens';
import type { ServiceContext } from '../../service/context';
import { RateLimitedLog } from '../../service/log';
import { asPlainText } from '../../service/text/plain-text';
import type { TraceSource } from '../api/trace-source';
import { ProtocolError, type ToolCall, toolError } from './server';
import { MAX_ANSWER_CHARS, within } from './text/budget';
import { quote } from './text/quoting';
import { TOOLS } from './tools';
import type { ToolContext } from './tools/tool';

const MAX_ERROR_CHARS = 2000;

export interface McpParts extends Pick<ToolContext, 'readMoment'> {
  /** For each caller, beside the rate of its token. */
  rateLimit(): Rate;
  /** Hears of each call when it has ended. */
  readonly onCall?: (call: EndedCall) => void;
}

interface Asked {
  readonly caller: Caller;
  readonly peer: string | undefined;
  readonly headers: IncomingHttpHeaders;
  readonly requestId: RequestId;
  readonly source: TraceSource;
}

/** `mistake` is the caller's, and `failure` the server's. */
type Outcome = 'ok' | 'mistake' | 'refused' | 'cancelled' | 'failure';

export interface EndedCall extends Omit<Asked, 'source'> {
  /** Undefined if there is no such tool. */
  readonly tool: string | undefined;
  readonly meta: ToolCall['_meta'];
  readonly outcome: Outcome;
  readonly startMs: number;
  readonly durationMs: number;
}

/** What every call goes through: its rates, its scope, the audit log, the tool, and its span. */
export class ToolCalls {
  readonly #limits = new RateLimits();
  readonly #log: RateLimitedLog;

  constructor(
    private readonly context: ServiceContext,
    private readonly parts: McpParts,
  ) {
    this.#log = new RateLimitedLog(context.log);
  }

  async answer(call: ToolCall, { source, ...asked }: Asked): Promise<CallToolResult> {
    const [startMs, startedAt] = [Date.now(), performance.now()];
    const { name, arguments: given = {}, _meta: meta } = call;
    const tool = TOOLS.find(({ listing }) => listing.name === name);
    let outcome: Outcome = 'ok';
    try {
      await this.#permit(asked.caller, {
        scope: tool?.scope ?? 'read',
        peer: asked.peer,
        action: `MCP ${name}`,
        detail: JSON.stringify(given),
      });
      if (!tool) throw unknownTool(name);
      const lines = await tool.run(given, { source, readMoment: this.parts.readMoment });
      return { content: [{ type: 'text', text: within(MAX_ANSWER_CHARS, lines).join('\n') }] };
    } catch (error) {
      outcome = outcomeOf(error as Error);
      if (error instanceof ProtocolError) throw error;
      const { message } = error as Error;
      if (outcome === 'failure') this.#log.warn('An MCP tool failed', { name, reason: message });
      const lead = error instanceof QuerySyntaxError ? 'Cannot read the query: ' : '';
      return toolError(lead + asPlainText(clipped(message, MAX_ERROR_CHARS)));
    } finally {
      const durationMs = performance.now() - startedAt;
      this.parts.onCall?.({ ...asked, tool: tool && name, meta, outcome, startMs, durationMs });
    }
  }

  /** Either way it leaves one record in the audit log. */
  async #permit(caller: Caller, attempt: Attempt): Promise<void> {
    const { access } = this.context;
    const waitSeconds = await this.#limits.take(caller.name, this.parts.rateLimit());
    if (waitSeconds) {
      const reason = `"${caller.name}" is over mcp.rateLimit. Try again in ${waitSeconds} s.`;
      throw access.deny(attempt, new Denial('rate_limit', reason, waitSeconds), caller);
    }
    await access.permit(caller, attempt);
  }
}

function unknownTool(name: string): ProtocolError {
  const names = TOOLS.map(({ listing }) => listing.name).join(', ');
  return new ProtocolError(
    ErrorCode.InvalidParams,
    `There is no tool ${quote(name)}. Use ${names}.`,
  );
}

function outcomeOf(error: Error & { status?: number }): Outcome {
  if (error instanceof Denial) return 'refused';
  if (error.status === 499) return 'cancelled';
  return error instanceof ProtocolError || (error.status ?? 500) < 500 ? 'mistake' : 'failure';
}
