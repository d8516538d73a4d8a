import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { CallToolResultSchema, ListToolsResultSchema } from '@modelcontextprotocol/sdk/types.js';
import { clipped } from '../../analysis/format';
import { createMcpServer, TOOL_LIST, toolError } from '../../query-ui/mcp/server';
import type { ConnectionOptions } from '../remote/connection-options';
import { serverOf } from '../remote/server-of';
import { CommandError, Terminal } from '../terminal/terminal';
import { askMcp } from './ask-mcp';

const LIST_TIMEOUT_MS = 5000;
/** An agent cancels long before, and so does the server's own `--query-timeout`, as a rule. */
const CALL_TIMEOUT_MS = 300_000;

/**
 * Passes an agent's calls on to a server's `/mcp`, until standard input ends. It needs no server to
 * start, since an agent that is refused once does not ask again. It reads its token and certificates
 * for each call, so they may be replaced meanwhile.
 */
export async function runBridge(options: ConnectionOptions): Promise<void> {
  const terminal = new Terminal();
  const bridge = createMcpServer({
    async listTools({ requestId: id, signal }) {
      try {
        const question = { id, method: 'tools/list', signal, timeoutMs: LIST_TIMEOUT_MS };
        return await askMcp(await serverOf(options), question, ListToolsResultSchema);
      } catch (error) {
        terminal.say((error as Error).message);
        return TOOL_LIST;
      }
    },
    async callTool(params, { requestId: id, signal }) {
      try {
        const question = { id, method: 'tools/call', params, signal, timeoutMs: CALL_TIMEOUT_MS };
        return await askMcp(await serverOf(options), question, CallToolResultSchema);
      } catch (error) {
        if (error instanceof CommandError) return toolError(error.message);
        throw error;
      }
    },
  });
  bridge.onerror = ({ message }) => terminal.say(`Cannot read a message: ${clipped(message)}`);
  process.stderr.on('error', () => {}); // an agent need not keep it open
  process.stdout.on('error', () => void bridge.close());
  if (process.stdin.isTTY) {
    terminal.say('Waiting for MCP messages. This command is for a coding agent to run.');
  }
  await bridge.connect(new StdioServerTransport());
}
