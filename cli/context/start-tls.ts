import type { Registry } from 'prom-client';
import type { Tls } from '../../service/context';
import type { Log } from '../../service/log';
import { MetricFactory } from '../../service/metrics';
import type { Resources } from '../../service/shutdown';
import { StartupError } from '../../service/startup-error';
import { PemFiles, readPems } from '../../service/tls/pem-files';
import type { LiveSettings } from '../settings/live-settings';
import type { ServerOptions } from '../settings/schema';
import { listeningPemsOf, outgoingPemsOf } from '../settings/schema/tls';

/** Rejects with a `StartupError` if the settings do not go together, or a file cannot be used. */
export async function checkTls(options: ServerOptions): Promise<void> {
  if (options.tlsClientCa && !options.tlsCert) {
    throw new StartupError('tls.clientCa needs TLS. Set tls.cert and tls.key too.');
  }
  if (options.tlsClientCa && options.singlePort) {
    throw new StartupError(
      "tls.clientCa is for the collector's ports, which --single-port leaves shut.",
    );
  }
  await readPems(listeningPemsOf(options));
  await readPems(outgoingPemsOf(options));
}

export async function startTls(
  started: Resources,
  settings: LiveSettings,
  log: Log,
  metrics: Registry,
): Promise<Tls> {
  const first = settings.current;
  await checkTls(first);
  const modeOf = ({ tlsCert, tlsClientCa }: ServerOptions): string => `${!tlsCert} ${!tlsClientCa}`;
  settings.validate(['tlsCert', 'tlsClientCa'], (next) => {
    if (modeOf(next) === modeOf(first)) return;
    throw new Error('Turning TLS or client certificates on or off takes a restart.');
  });

  const sides = [
    [listeningPemsOf, ['tlsCert', 'tlsKey', 'tlsClientCa']],
    [outgoingPemsOf, ['tlsClientCert', 'tlsClientKey', 'tlsCa']],
  ] as const;
  const followed: PemFiles[] = [];
  for (const [sourcesOf, names] of sides) {
    const files = started.add(new PemFiles(log));
    await files.follow(sourcesOf(first));
    settings.validate(names, (next) => readPems(sourcesOf(next)));
    settings.onChange(names, (next) => files.follow(sourcesOf(next)));
    followed.push(files);
  }
  new MetricFactory(metrics, 'tls').gauge(
    'files_valid',
    '1, or 0 while a certificate or key file is bad and the last good one is in use.',
    () => (followed.every(({ isValid }) => isValid) ? 1 : 0),
  );
  return { listening: followed[0], outgoing: followed[1], plainPorts: first.tlsExcept };
}
