import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { StatusAnswer } from '../../../analysis/query-api/status';
import { useCaller } from '../api/caller';
import { getJson } from '../api/request';
import { type RequestState, useRequest } from '../api/use-request';
import { Notice, Outdated } from '../display/notice';
import { useLatest } from '../display/use-listener';
import { withBase } from '../navigation/history';
import { Link } from '../navigation/link';

interface Props {
  /** There are none. */
  services: RequestState<string[]>;
  onArrival: () => void;
}

export function FirstTraceGuide({ services, onArrival }: Props): JSX.Element {
  // The guide is taken away when the first service is seen.
  const latest = useLatest({ onArrival });
  useLayoutEffect(() => () => latest.onArrival(), []);
  const needsToken = useCaller()?.isOpen === false;
  // The UI's own address takes spans too, and is right whatever the ports, the scheme and the proxy.
  const here = location.origin + withBase('');

  return (
    <Notice title="No traces yet">
      <Outdated request={services} />
      <p>Send one, and it will appear here by itself.</p>
      <LossNote />
      <h3>From a Node app</h3>
      <p>In the app's folder, install the tracer from your clone of Spanline:</p>
      <pre>npm install /path/to/the/clone/client</pre>
      <p>
        Then save this as <code>hello.mjs</code>, and run <code>node hello.mjs</code>:
      </p>
      <pre>{nodeExample(here, needsToken)}</pre>
      <h3>From any OpenTelemetry SDK</h3>
      <pre>{otlpSettings(here, needsToken)}</pre>
      {needsToken && <p>In place of TOKEN, put one with the scope "ingest".</p>}
      {location.protocol === 'https:' && (
        <p>
          If the certificate is from an authority of your own, name its file in NODE_EXTRA_CA_CERTS
          or OTEL_EXPORTER_OTLP_CERTIFICATE.
        </p>
      )}
      <p>
        If the collector runs apart, or asks for client certificates, use the addresses that it
        printed when it started.
      </p>
      <h3>Or look around first</h3>
      <p>Stop this server, and in its folder start a small shop that makes its own traffic:</p>
      <pre>npx spanline demo</pre>
    </Notice>
  );
}

const STATUS_POLL_MS = 3000;

/** Or someone whose spans are being rejected would wait here for good. */
function LossNote(): JSX.Element | null {
  const { value } = useRequest(
    '',
    (signal) => getJson<StatusAnswer>('status', {}, signal),
    () => STATUS_POLL_MS,
  );
  const hasLosses = value?.processes.some(
    (process) =>
      !('problem' in process) &&
      process.rejections.length + process.losses.length + process.faults.length > 0,
  );
  if (!hasLosses) return null;
  return (
    <p class="note" role="status">
      Something was rejected, or could not be stored. <Link href="/status">See the cause</Link>.
    </p>
  );
}

function nodeExample(address: string, needsToken: boolean): string {
  return `import { initTracer } from 'spanline-client';

const tracer = initTracer({
  serviceName: 'my-app',
  reporter: {
    collectorEndpoint: '${address}/api/traces',${needsToken ? "\n    authToken: 'TOKEN'," : ''}
  },
});
tracer.startSpan('hello').finish();
tracer.close();`;
}

function otlpSettings(address: string, needsToken: boolean): string {
  return [
    `export OTEL_EXPORTER_OTLP_ENDPOINT=${address}`,
    'export OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf',
    ...(needsToken ? ['export OTEL_EXPORTER_OTLP_HEADERS=Authorization=Bearer%20TOKEN'] : []),
  ].join('\n');
}
