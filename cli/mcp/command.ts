import type { Command } from 'commander';
import { type ConnectionOptions, withConnection } from '../remote/connection-options';

export function addMcpCommand(program: Command): void {
  const command = program
    .command('mcp')
    .description(
      "give a coding agent a running server's traces, over MCP on standard input and output",
    );
  withConnection(command).action((options: ConnectionOptions) => {
    // Loaded here, so that no other command pays for the SDK.
    const { runBridge } = require('./bridge') as typeof import('./bridge');
    return runBridge(options);
  });
}
