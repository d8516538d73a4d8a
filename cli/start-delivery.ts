import { join, resolve } from 'node:path';
import type { Destination, Outcome } from '../agent/destination';
import { Forwarder, type SpoolOptions } from '../agent/forwarder';
import { halvesOf, OtlpDestination } from '../agent/otlp-destination';
import type { StrategySource } from '../agent/sampling/client-routes';
import { CollectorStrategies } from '../agent/sampling/collector-strategies';
import { SpoolFolder } from '../agent/spool/spool-folder';
import type { Intake } from '../collector/intake';
import type { Unavailable } from '../collector/processors/processor';
import type { Span } from '../proto/span';
import type { ServiceContext } from '../service/context';
import { describeFolderError, lockFolder } from '../service/folder-lock';
import type { Resources } from '../service/shutdown';
import { StartupError } from '../service/startup-error';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { discoverCollectors, LOOKUP_SETTINGS } from './start-discovery';

/** A standalone agent's way to its collectors: for spans, and for sampling strategies. */
export async function startDelivery(
  started: Resources,
  context: ServiceContext,
  settings: LiveSettings,
): Promise<{ forwarder: Forwarder; collectors: StrategySource }> {
  const spooling = await startSpool(started, resolve(settings.current.data), settings.current);
  // Before the forwarder, which so can still find collectors while it flushes at shutdown.
  const { members, follow } = started.add(discoverCollectors(context, settings));
  await follow(settings.current.collector);
  settings.onChange(['collector', ...LOOKUP_SETTINGS], ({ collector }) => follow(collector));
  const destination = new OtlpDestination(members, context.log);
  return {
    collectors: new CollectorStrategies(context, members),
    forwarder: started.add(new Forwarder(context, 'agent', destination, spooling)),
  };
}

const DEFAULT_SPOOL_BYTES = 1024 ** 3;

/** Takes the data folder's spool for this agent alone, and reads what is in it. */
export async function startSpool(
  started: Resources,
  dataFolder: string,
  options: ServerOptions,
): Promise<SpoolOptions | undefined> {
  const maxBytes = options.maxDisk ?? DEFAULT_SPOOL_BYTES;
  if (maxBytes === 0) return undefined;
  const folder = new SpoolFolder(join(dataFolder, 'spool'), options.sync);
  const lock = lockFolder(
    dataFolder,
    folder.path,
    'agent.lock',
    `Another agent has its spool in the data folder ${dataFolder}.`,
  );
  started.add({ close: async () => lock.close() });
  const recovered = await folder.recover().catch((error: unknown) => {
    if (error instanceof StartupError) throw error;
    throw new StartupError(describeFolderError('read', dataFolder, error));
  });
  return { folder, recovered, maxBytes };
}

/** About how many times its size on the wire a batch takes as objects. */
const MEMORY_PER_WIRE_BYTE = 4;

/** Gives the agent's batches to a collector in the same process, with no encoding. */
export function localDestination(intake: Intake): Destination {
  async function send(spans: Span[], wireBytes: number): Promise<Outcome> {
    try {
      await intake.accept('agent', { spans, rejectedSpans: 0, rejectionReason: '' }, wireBytes);
      return { type: 'answered', refusedSpans: 0, reason: '' };
    } catch (error) {
      const { kind, message: reason } = error as Unavailable;
      if (kind !== 'processor_failed') return { type: 'retry', reason };
      // A retry would fail again and block all later batches, so only the poison spans are dropped.
      if (spans.length === 1) return { type: 'answered', refusedSpans: 1, reason };
      let refusedSpans = 0;
      for (const half of halvesOf(spans)) {
        const outcome = await send(half, wireBytes / 2);
        if (outcome.type === 'retry') return outcome;
        refusedSpans += outcome.refusedSpans;
      }
      return { type: 'answered', refusedSpans, reason };
    }
  }
  return {
    pack: (spans, wireBytes) => ({
      spanCount: spans.length,
      sizeBytes: wireBytes * MEMORY_PER_WIRE_BYTE,
      send: () => send(spans, wireBytes),
    }),
    abort() {}, // a commit is never cut short
  };
}
