import { Forwarder } from '../agent/forwarder';
import { OtlpDestination } from '../agent/otlp-destination';
import { Intake } from '../collector/intake';
import type { Closable, ServiceContext } from '../service/context';
import type { Resources } from '../service/shutdown';
import type { StoreListener } from '../store/store';
import { openOutlet } from './queue/open-outlet';
import { redactionOf } from './redaction';
import { startPeers } from './sampling/start-peers';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { limitsOf } from './settings/schema/intake';
import { tailSettingsOf } from './settings/schema/sampling';

/** The store's writer and what stands before it. */
export async function startIntake(
  started: Resources,
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
): Promise<Intake> {
  const { forward } = settings.current;
  const writer = started.add(await openOutlet(context, settings, onStoreEvent));
  const intake = new Intake(context, writer, limitsOf(settings.current));
  settings.onChange(['maxBodySize', 'maxAttributes', 'maxValueLength', 'maxNesting'], (options) => {
    intake.limits = limitsOf(options);
  });
  intake.redact = redactionOf(settings);
  if (forward) {
    const forwarder = started.add(new Forwarder(context, 'forward', new OtlpDestination(forward)));
    intake.onStored((spans, wireBytes) => forwarder.add(spans, wireBytes));
  }
  // After the forwarder, which so gets what is decided at shutdown.
  started.add(followTailSettings(intake, settings));
  started.add(await startPeers(context, settings, intake));
  return intake;
}

function followTailSettings(intake: Intake, settings: LiveSettings): Closable {
  let sampler: ReturnType<Intake['sampleTails']> | undefined;
  const apply = (options: ServerOptions): void => {
    const tail = tailSettingsOf(options);
    if (tail) sampler ??= intake.sampleTails(tail);
    // Turned off, it keeps everything, and so also the traces that it still holds.
    sampler?.changePolicy(tail ?? { keep: { type: 'all', of: [] }, share: 1 });
  };
  apply(settings.current);
  settings.onChange(['tailKeep', 'tailShare'], apply);
  return { close: async () => sampler?.close() };
}
