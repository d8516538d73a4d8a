import type { PeerClient } from '../../collector/sampling/peers/peer';
import { Peers } from '../../collector/sampling/peers/peers';
import type { ServiceContext } from '../../service/context';
import { explainError, explainStatus } from '../../service/discovery/error-hints';
import type { Member } from '../../service/discovery/members';
import { type Closable, Resources } from '../../service/shutdown';
import type { LiveSettings } from '../settings/live-settings';
import { discoverCollectors, LOOKUP_SETTINGS } from '../start-discovery';

const METRIC_NAMES = { prefix: 'tail', members: 'peers' };

/** Follows `--tail-peers`. It calls `onStart` when that setting first names any. */
export async function startPeers(
  context: ServiceContext,
  settings: LiveSettings,
  collectorId: string,
  onStart: (peers: Peers) => void,
): Promise<Closable> {
  const started = new Resources();
  let follow: (() => Promise<void>) | undefined;

  function start(): () => Promise<void> {
    const discovery = started.add(discoverCollectors(context, settings, METRIC_NAMES));
    started.add({ close: async () => discovery.members.abort() });
    const clients = new WeakMap<Member, PeerClient>();
    const cachedClientOf = (member: Member): PeerClient => {
      const client = clients.get(member) ?? clientOf(member);
      clients.set(member, client);
      return client;
    };
    const peers = started.add(
      new Peers(context, collectorId, () => discovery.members.all.map(cachedClientOf)),
    );
    onStart(peers);
    return async () => {
      await discovery.follow(settings.current.tailPeers);
      await peers.refresh();
    };
  }

  const apply = async (): Promise<void> => {
    if (settings.current.tailPeers.length > 0) follow ??= start();
    await follow?.();
  };
  await apply();
  settings.onChange(['tailPeers', ...LOOKUP_SETTINGS], apply);
  return started;
}

function clientOf(member: Member): PeerClient {
  const headers = { 'Content-Type': 'application/x-protobuf' };
  return {
    name: member.name,
    get rank() {
      return member.target.rank;
    },
    async post(route, body, timeoutMs) {
      try {
        const answer = await member.request(route, { method: 'POST', headers, body, timeoutMs });
        return { ...answer, meaning: explainStatus(answer.status) };
      } catch (error) {
        throw new Error(explainError(error));
      }
    },
  };
}
