import { randomBytes } from 'node:crypto';
import { setFlagsFromString } from 'node:v8';
import { Forwarder } from '../agent/forwarder';
import { OtlpDestination } from '../agent/otlp-destination';
import { Intake } from '../collector/intake';
import { createProcessors } from '../collector/processors';
import { MemoryLimiter } from '../collector/processors/memory-limiter';
import type { Peers } from '../collector/sampling/peers/peers';
import { TailSampler } from '../collector/sampling/tail/tail-sampler';
import { SeriesTable } from '../collector/span-metrics/series-table';
import { SpanSink } from '../collector/span-sink';
import { Redactor } from '../proto/redactor';
import type { Limits } from '../proto/truncator';
import type { ServiceContext } from '../service/context';
import type { Resources } from '../service/shutdown';
import type { StoreListener } from '../store/store';
import { openWriter } from './open-store';
import { startPeers } from './sampling/start-peers';
import { AdaptiveSampling } from './sampling/start-sampling';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { limitsOf } from './settings/schema/intake';
import { tailSettingsOf } from './settings/schema/sampling';

/** Builds the intake from the settings: its sink, and the parts that its processors need. */
export async function startIntake(
  started: Resources,
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
): Promise<{
  id: string;
  intake: Intake;
  adaptive: AdaptiveSampling;
  spanMetrics(): SeriesTable | undefined;
}> {
  const id = randomBytes(16).toString('hex');
  const sink = await startSink(started, context, settings.current, onStoreEvent);
  // After the sink, which must still be open for what tail sampling decides at shutdown.
  const tailSampler = followTailSettings(started, context, settings, sink);
  let peers: Peers | undefined;
  const onPeers = (found: Peers): void => {
    peers = found;
    sink.metrics.spans.peers();
  };
  started.add(await startPeers(context, settings, id, onPeers));

  const adaptive = new AdaptiveSampling(context, id);
  const limits = (): Limits => limitsOf(settings.current);
  const memoryLimiter = new MemoryLimiter(limits);
  const spanMetrics = followSpanMetrics(settings);
  const processors = createProcessors({
    memoryLimiter,
    metrics: sink.metrics,
    limits,
    redactor: followRedactor(settings),
    rootCounter: () => adaptive.rootCounter,
    spanMetrics,
    peers: () => peers,
    tailSampler,
  });
  const intake = new Intake(context, { processors, sink, memoryLimiter, limits });
  return { id, adaptive, spanMetrics, intake };
}

/** A change of the settings starts the counts again, as a restart does. */
function followSpanMetrics(settings: LiveSettings): () => SeriesTable | undefined {
  let table: SeriesTable | undefined;
  const apply = ({ spanMetrics, spanMetricsLimit }: ServerOptions): void => {
    table = spanMetrics ? new SeriesTable(spanMetricsLimit) : undefined;
  };
  apply(settings.current);
  settings.onChange(['spanMetrics', 'spanMetricsLimit'], apply);
  return () => table;
}

async function startSink(
  started: Resources,
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<SpanSink> {
  const isQueue = options.queue.length > 0;
  // Loaded on demand, so that only a process with a queue pays for the NATS client.
  const queue = isQueue && (require('./queue/open-queue') as typeof import('./queue/open-queue'));
  const writer = started.add(
    await (queue
      ? queue.openProducer(context, options)
      : openWriter(context, options, onStoreEvent)),
  );
  const forwarder =
    options.forward &&
    started.add(new Forwarder(context, 'forward', new OtlpDestination(options.forward)));
  return new SpanSink(context, writer, { isQueue, onCommitted: forwarder?.add.bind(forwarder) });
}

/** The sampler is made when the settings first ask for one. */
function followTailSettings(
  started: Resources,
  context: ServiceContext,
  settings: LiveSettings,
  sink: SpanSink,
): () => TailSampler | undefined {
  let sampler: TailSampler | undefined;
  const apply = (options: ServerOptions): void => {
    const tail = tailSettingsOf(options);
    if (tail) sampler ??= new TailSampler(context, tail, sink);
    // Turned off, it keeps everything, including the traces that are still buffered.
    sampler?.changePolicy(tail ?? { keep: { type: 'all', of: [] }, sampleRate: 1 });
  };
  apply(settings.current);
  settings.onChange(['tailKeep', 'tailSampleRate'], apply);
  started.add({ close: async () => sampler?.close() });
  return () => sampler;
}

/** Returns a function that gives the redactor for the current settings. */
export function followRedactor(settings: LiveSettings): () => Redactor {
  let redactor = redactorOf(settings.current);
  settings.onChange(['redactKey', 'redactPattern', 'redactHeaders'], (options) => {
    redactor = redactorOf(options);
  });
  return () => redactor;
}

function redactorOf({ redactKey, redactPattern, redactHeaders }: ServerOptions): Redactor {
  // The patterns run on untrusted text. With this flag, most of them take linear time on any input.
  if (redactPattern.length > 0) {
    setFlagsFromString('--enable-experimental-regexp-engine-on-excessive-backtracks');
  }
  const patterns = redactPattern.map((pattern) => new RegExp(pattern));
  return new Redactor({ keys: redactKey, patterns, headers: redactHeaders });
}
