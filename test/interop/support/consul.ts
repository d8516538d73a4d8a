import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { vi } from 'vitest';
import { editableFile } from '../../support/files';
import { Peer, type Ports } from './peer';
import { built } from './program';

const INSTALLED = built('consul/bin/consul');
const MANAGEMENT_TOKEN = randomUUID();

/** One node in memory, on loopback, that denies by default and calls nobody. */
function wordsFor(ports: Ports): string[] {
  const config = editableFile('consul.json', {
    node_name: 'node',
    log_level: 'info',
    disable_update_check: true,
    recursors: [],
    connect: { enabled: false },
    ports: {
      ...{ http: ports.port(8500), server: ports.port(8300), serf_lan: ports.port(8301) },
      ...{ serf_wan: -1, dns: -1, grpc: -1 },
    },
    acl: {
      enabled: true,
      default_policy: 'deny',
      tokens: { master: MANAGEMENT_TOKEN, agent: MANAGEMENT_TOKEN },
    },
  });
  return ['agent', '-dev', '-bind=127.0.0.1', '-client=127.0.0.1', `-config-file=${config.path}`];
}

/** A real Consul. After `restart` it has forgotten everything but the tokens made here. */
export async function startConsul() {
  const command = existsSync(INSTALLED) ? INSTALLED : 'consul';
  const peer = await Peer.start(command, wordsFor, /Synced node info/);
  const grants = new Map<string, string>();

  async function api(path: string, body?: object | string): Promise<any> {
    const response = await fetch(peer.url(8500, `/v1/${path}`), {
      method: body === undefined ? 'GET' : 'PUT',
      headers: { 'X-Consul-Token': MANAGEMENT_TOKEN },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`Consul answered ${path} with ${response.status}: ${text}`);
    return text && JSON.parse(text);
  }
  async function grant(SecretID: string, Rules: string): Promise<void> {
    // Its ACLs are ready a moment after its ports.
    const { ID } = await vi.waitFor(() => api('acl/policy', { Name: randomUUID(), Rules }), 20_000);
    await api('acl/token', { SecretID, Policies: [{ ID }] });
  }

  return {
    url: peer.url(8500),
    api,
    stop: () => peer.stop(),
    async newToken(rules: string): Promise<string> {
      const token = randomUUID();
      grants.set(token, rules);
      await grant(token, rules);
      return token;
    },
    async restart(): Promise<void> {
      await peer.restart();
      for (const [token, rules] of grants) await grant(token, rules);
    },
  };
}
