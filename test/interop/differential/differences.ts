import { type Difference, take } from './difference';
import type { SentSpan } from './workload';
import { ZIPKIN_DIFFERENCES } from './zipkin-differences';

function hasOnlyAFailedHttpStatus({ format, outcome, kind, tags }: SentSpan): boolean {
  const status = Number(tags['http.status_code']);
  const failed = status >= 500 || (status >= 400 && kind !== 'server');
  return format === 'jaeger-thrift' && outcome !== 'failed' && failed;
}

const IDLE_SKEW_WARNING = /skipping clock skew adjustment$|^clock skew adjustment disabled/;
const V3_WARNINGS = '@jaeger@warnings';

/** Every way in which the comparison lets a span from Spanline differ from Jaeger's. */
export const DIFFERENCES: Difference[] = [
  {
    name: 'Flags',
    api({ theirs, sent: { format } }) {
      if (format === 'jaeger-thrift' || format === 'otlp-protobuf') theirs.flags ??= 1;
    },
    v3({ theirs, sent: { format } }) {
      if (format === 'jaeger-thrift') theirs.flags ??= 1;
    },
  },
  {
    name: 'HTTP status',
    api({ theirs, sent }) {
      if (!hasOnlyAFailedHttpStatus(sent)) return;
      take(
        theirs.tags,
        ({ key, value }) => key === 'otel.status_code' || (key === 'error' && value),
      );
    },
    v3({ theirs, sent }) {
      if (hasOnlyAFailedHttpStatus(sent)) theirs.status = {};
    },
  },
  {
    name: 'Clock skew warnings',
    api({ theirs }) {
      take(theirs.warnings, (warning) => IDLE_SKEW_WARNING.test(warning));
      if (theirs.warnings?.length === 0) theirs.warnings = null;
    },
    v3({ theirs }) {
      take(theirs.attributes, ({ key, value }) => {
        if (key !== V3_WARNINGS) return false;
        return value.arrayValue.values.every((text: any) =>
          IDLE_SKEW_WARNING.test(text.stringValue),
        );
      });
      if (theirs.attributes?.length === 0) delete theirs.attributes;
    },
  },
  {
    name: 'Order of logs',
    v3({ theirs }) {
      theirs.events?.sort((a: any, b: any) =>
        Number(BigInt(a.timeUnixNano) - BigInt(b.timeUnixNano)),
      );
    },
  },
  ...ZIPKIN_DIFFERENCES,
];
