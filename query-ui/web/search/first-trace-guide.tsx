import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { RequestState } from '../api/use-request';
import { Notice } from '../display/notice';

const CHECK_INTERVAL_MS = 1500;

const EXAMPLE = `const { initTracer } = require('spanline');

const tracer = initTracer({ serviceName: 'my-app' });
tracer.startSpan('hello').finish();
tracer.close();`;

const OTLP_SETTINGS = `OTEL_EXPORTER_OTLP_ENDPOINT=http://localhost:4318
OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf`;

interface Props {
  /** There are none. */
  services: RequestState<string[]>;
  onArrival: () => void;
}

export function FirstTraceGuide({ services, onArrival }: Props): JSX.Element {
  useEffect(() => {
    if (services.loading) return;
    const timer = setInterval(() => document.hidden || services.retry(), CHECK_INTERVAL_MS);
    return () => clearInterval(timer);
  }, [services.loading]);
  // The guide is taken away when the first service is seen.
  const latest = Object.assign(useRef({}).current, { onArrival });
  useLayoutEffect(() => () => latest.onArrival(), []);

  return (
    <Notice title="No traces yet">
      <p>Send one, and it will appear here by itself.</p>
      <h3>From a Node app</h3>
      <pre>{EXAMPLE}</pre>
      <h3>From any OpenTelemetry SDK</h3>
      <pre>{OTLP_SETTINGS}</pre>
      <p>These use the default ports. Spanline printed the ones in use when it started.</p>
      <h3>Or look around first</h3>
      <p>Stop this server and start it with a small shop that makes its own traffic:</p>
      <pre>spanline demo</pre>
    </Notice>
  );
}
