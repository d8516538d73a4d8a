import type { Command } from 'commander';
import { namesFor } from './settings/schema';
import { type Part, rolesOf } from './settings/setting';
import { addFlags } from './settings/sources/flags';

const ALL: Part[] = ['agent', 'collector', 'query'];

export const SERVER_COMMANDS: Record<string, { does: string; parts: Part[] }> = {
  serve: { does: 'run the agent, the collector and the UI in one process', parts: ALL },
  demo: { does: 'serve, with a small traced shop that makes traffic', parts: [...ALL, 'demo'] },
  agent: { does: 'take spans over UDP and deliver them to a collector', parts: ['agent'] },
  collector: {
    does: 'take spans over HTTP and gRPC, and store or queue them',
    parts: ['collector'],
  },
  ingester: { does: 'move spans from a queue into the store', parts: ['ingester'] },
  query: { does: 'serve the UI and the API from a data folder or ClickHouse', parts: ['query'] },
};

export function addServerCommands(program: Command): void {
  for (const [name, { does, parts }] of Object.entries(SERVER_COMMANDS)) {
    const command = program.command(name).description(does);
    const flags = addFlags(command, namesFor(rolesOf(parts)));
    command.action(async () => {
      // Loaded late, so that --help does not wait for the servers' libraries.
      const { holdWarnings } =
        require('../service/process-warnings') as typeof import('../service/process-warnings');
      holdWarnings();
      const { runServer } = require('./run-server') as typeof import('./run-server');
      await runServer(new Set(parts), flags());
    });
  }
}
