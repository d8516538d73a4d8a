import { join } from 'node:path';
import * as current from '@modelcontextprotocol/client';
import * as currentStdio from '@modelcontextprotocol/client/stdio';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { ROOT } from './spanline';

/** The client of the SDK's first version, as a coding agent would use it. */
export class Agent {
  readonly client = new Client({ name: 'agent', version: '1' });
  /** Such as a line on standard output that is no message. */
  readonly faults: Error[] = [];

  static overHttp(url: string, headers = {}): Promise<Agent> {
    return new Agent().#connect(
      new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }),
    );
  }

  static overStdio(url: string, env: Record<string, string> = {}): Promise<Agent> {
    return new Agent().#connect(new StdioClientTransport({ ...bridgeTo(url), env }));
  }

  /** The text of the answer. That of a tool error begins with `ERROR `. */
  async call(name: string, given = {}, _meta?: Record<string, unknown>): Promise<string> {
    const { content, isError }: any = await this.client.callTool({ name, arguments: given, _meta });
    return `${isError ? 'ERROR ' : ''}${content[0].text}`;
  }

  async #connect(transport: Transport): Promise<Agent> {
    this.client.onerror = (error) => this.faults.push(error);
    connected.push(this.client);
    await this.client.connect(transport);
    return this;
  }
}

function bridgeTo(url: string) {
  const args = [join(ROOT, 'dist/cli/main.js'), 'mcp', '--url', url];
  return { command: process.execPath, args, stderr: 'ignore' } as const;
}

/** The client of the SDK's second version, which can speak revision 2026-07-28. */
export async function currentClient(
  transport: 'http' | 'stdio',
  url: string,
  mode: current.VersionNegotiationMode,
): Promise<current.Client> {
  const client = new current.Client(
    { name: 'agent', version: '1' },
    { versionNegotiation: { mode } },
  );
  connected.push(client);
  await client.connect(
    transport === 'http'
      ? new current.StreamableHTTPClientTransport(new URL(`${url}/mcp`))
      : new currentStdio.StdioClientTransport(bridgeTo(url)),
  );
  return client;
}

const connected: { close(): Promise<void> }[] = [];

export async function closeAgents(): Promise<void> {
  await Promise.all(connected.splice(0).map((client) => client.close()));
}
