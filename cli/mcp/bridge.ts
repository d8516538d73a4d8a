import { PassThrough } from 'node:stream';
import {
  type CallToolResult,
  isJSONRPCErrorResponse,
  isJSONRPCResultResponse,
  isSpecType,
  type ListToolsResult,
  ProtocolError,
  type RequestId,
} from '@modelcontextprotocol/server';
import { StdioServerTransport, serveStdio } from '@modelcontextprotocol/server/stdio';
import { clipped } from '../../analysis/format';
import {
  createMcpServer,
  NO_SUBSCRIPTIONS,
  TOOL_LIST,
  type ToolService,
  toolError,
} from '../../query-ui/mcp/server';
import { type HttpResponse, sendRequest } from '../../service/http/request';
import { asPlainText } from '../../service/plain-text';
import { notTheApi } from '../remote/api';
import type { ConnectionOptions } from '../remote/connection-options';
import { certificateError, connectionError, type Server, serverOf } from '../remote/server';
import { CommandError, Terminal } from '../terminal/terminal';

const LIST_TIMEOUT_MS = 5000;
/** An agent cancels long before, and so does the server's own `--query-timeout`, as a rule. */
const CALL_TIMEOUT_MS = 300_000;

/**
 * Forwards an agent's calls to a server's `/mcp`, until standard input ends. It needs no server to
 * start, since an agent that is refused once does not ask again. It reads its token and certificates
 * for each call, so they may be replaced meanwhile.
 */
export function runBridge(options: ConnectionOptions): void {
  const terminal = new Terminal();
  const service: ToolService = {
    async listTools({ requestId: id, signal }) {
      try {
        const request = { id, method: 'tools/list', signal, timeoutMs: LIST_TIMEOUT_MS };
        return await callMcp<ListToolsResult>(
          await serverOf(options),
          request,
          isSpecType.ListToolsResult,
        );
      } catch (error) {
        terminal.say((error as Error).message);
        return TOOL_LIST;
      }
    },
    async callTool(params, { requestId: id, signal }) {
      try {
        const request = { id, method: 'tools/call', params, signal, timeoutMs: CALL_TIMEOUT_MS };
        return await callMcp<CallToolResult>(
          await serverOf(options),
          request,
          isSpecType.CallToolResult,
        );
      } catch (error) {
        if (error instanceof CommandError) return toolError(error.message);
        throw error;
      }
    },
  };
  // The SDK would abandon the calls in progress when its input ends, as a script's does at once.
  const input = process.stdin.pipe(new PassThrough(), { end: false });
  const bridge = serveStdio(() => createMcpServer(service), {
    ...NO_SUBSCRIPTIONS,
    transport: new StdioServerTransport(input),
    onerror: ({ message }) => terminal.say(`Cannot read a message: ${clipped(message)}`),
  });
  process.stderr.on('error', () => {}); // an agent need not keep it open
  process.stdout.on('error', () => void bridge.close());
  // When it closes, the transport pauses its input. Standard input must stop too, or the process would stay.
  input.on('pause', () => process.stdin.destroy());
  if (process.stdin.isTTY) {
    terminal.say('Waiting for MCP messages. This command is for a coding agent to run.');
  }
}

const PATH = '/mcp';
const MAX_ANSWER_BYTES = 1024 * 1024;
/** The codes with which Node rejects a server's certificate. */
const CERTIFICATE_ERROR = /CERT(?!IFICATE)|^UNABLE_TO_/;
const HEADERS = {
  'content-type': 'application/json',
  accept: 'application/json, text/event-stream',
};

interface McpRequest {
  readonly id: RequestId;
  readonly method: string;
  readonly params?: object;
  readonly signal: AbortSignal;
  readonly timeoutMs: number;
}

/**
 * One request to `/mcp`, which keeps no session and so needs no handshake. It names no revision,
 * which a server of any release takes, whichever revision the agent speaks. Rejects with the server's
 * `ProtocolError`, or with a `CommandError` if it cannot be reached or refuses.
 */
async function callMcp<Result>(
  server: Server,
  request: McpRequest,
  isResult: (value: unknown) => boolean,
): Promise<Result> {
  const { status, headers, body } = await post(server, request);
  const message = jsonIn(body);
  if (status === 200 && isJSONRPCResultResponse(message) && isResult(message.result))
    return message.result as Result;
  if (status === 200 && isJSONRPCErrorResponse(message))
    throw new ProtocolError(message.error.code, message.error.message);
  if ([200, 404, 405].includes(status)) {
    throw notTheApi(server, PATH, status === 200 ? 'it sent something else' : `HTTP ${status}`);
  }
  if (status === 413) throw new CommandError('The arguments are too long. Shorten them.');
  // Any other body is a proxy's page, say.
  const text = headers['content-type']?.startsWith('text/plain') ? body.toString().trim() : '';
  const reason =
    status === 401 ? tokenAdvice(server) : asPlainText(clipped(server.withoutSecret(text), 300));
  throw new CommandError(`${server.name} answered HTTP ${status}. ${reason}`.trimEnd());
}

async function post(server: Server, request: McpRequest): Promise<HttpResponse> {
  const { signal, timeoutMs, ...message } = request;
  const deadline = AbortSignal.timeout(timeoutMs);
  try {
    return await sendRequest(server.urlOf(PATH), {
      ...server.tls,
      method: 'POST',
      headers: { ...HEADERS, ...server.headers },
      body: JSON.stringify({ jsonrpc: '2.0', ...message }),
      agent: false, // a pooled connection may be to a server that has since stopped
      signal,
      deadline,
      maxBytes: MAX_ANSWER_BYTES,
    });
  } catch (error) {
    if (deadline.aborted) {
      throw new CommandError(`No answer from ${server.name} in ${timeoutMs / 1000} s.`);
    }
    const cause = error as NodeJS.ErrnoException;
    const isCertificate = CERTIFICATE_ERROR.test(cause.code ?? '');
    throw (isCertificate ? certificateError : connectionError)(server, cause);
  }
}

function tokenAdvice({ headers }: Server): string {
  const problem = headers.authorization ? 'It does not know this token' : 'It needs a token';
  return `${problem}. Give "spanline mcp" one with the scope "read", in SPANLINE_TOKEN or SPANLINE_TOKEN_FILE.`;
}

function jsonIn(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
