import { Registration } from '../../service/consul/registration';
import type { Closable, ServiceContext } from '../../service/context';
import { PORTS } from '../../service/ports';
import type { LiveSettings } from '../settings/live-settings';
import { consulOf } from '../settings/schema/consul';

/** Lists the collector in Consul, with the port on which it takes OTLP over HTTP. */
export function startRegistration(
  context: ServiceContext,
  settings: LiveSettings,
  service: string,
): Closable {
  const { consulAdvertise, consulTag, consulTtl, singlePort } = settings.current;
  const { host = '127.0.0.1', portOffset } = context;
  return new Registration(context, () => consulOf(settings.current), {
    service,
    address: consulAdvertise?.host ?? (host === '0.0.0.0' || host === '::' ? undefined : host),
    port: consulAdvertise?.port ?? (singlePort ?? PORTS.otlpHttp.number) + portOffset,
    tags: consulTag,
    ttlMs: consulTtl,
  });
}
