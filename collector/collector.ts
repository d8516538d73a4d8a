import type { Closable, ServiceContext } from '../service/context';
import { createApp, statusRoutes } from '../service/http-app';
import { listenHttp } from '../service/listen';
import { PORTS } from '../service/ports';
import { Resources } from '../service/shutdown';
import type { Intake } from './intake';
import { httpReceiver } from './receivers/http-receiver';
import { JAEGER_HTTP } from './receivers/jaeger-http';
import { OTLP_HTTP } from './receivers/otlp-http';

/** Starts the receivers that feed an intake. */
export function startCollector(context: ServiceContext, intake: Intake): Promise<Closable> {
  return Resources.open(async (listeners) => {
    const otlp = createApp().use(httpReceiver(OTLP_HTTP, intake));
    const jaeger = createApp().use(statusRoutes(context), httpReceiver(JAEGER_HTTP, intake));
    listeners.add(await listenHttp(context, PORTS.otlpHttp, otlp));
    listeners.add(await listenHttp(context, PORTS.jaegerHttp, jaeger));
  });
}
