import type { SentSpan } from './workload';

/** Changes the two copies of one span, in place, so that they no longer differ in one way. */
type Reconcile = (ours: any, theirs: any, sent: SentSpan) => void;

export interface Difference {
  /** Its row in docs/compatibility.md. */
  readonly name: string;
  readonly api?: Reconcile;
  readonly v3?: Reconcile;
}

/** Removes the tags or attributes that are picked, and returns them. */
function take(list: any[] = [], isPicked: (tag: any) => boolean): any[] {
  const taken = list.filter(isPicked);
  for (const tag of taken) list.splice(list.indexOf(tag), 1);
  return taken;
}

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
    api(_, theirs, { format }) {
      if (format === 'jaeger-thrift' || format === 'otlp-protobuf') theirs.flags ??= 1;
    },
    v3(_, theirs, { format }) {
      if (format === 'jaeger-thrift') theirs.flags ??= 1;
    },
  },
  {
    name: 'HTTP status',
    api(_, theirs, sent) {
      if (!hasOnlyAFailedHttpStatus(sent)) return;
      take(
        theirs.tags,
        ({ key, value }) => key === 'otel.status_code' || (key === 'error' && value),
      );
    },
    v3(_, theirs, sent) {
      if (hasOnlyAFailedHttpStatus(sent)) theirs.status = {};
    },
  },
  {
    name: 'Clock skew warnings',
    api(_, theirs) {
      take(theirs.warnings ?? [], (warning) => IDLE_SKEW_WARNING.test(warning));
      if (theirs.warnings?.length === 0) theirs.warnings = null;
    },
    v3(_, theirs) {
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
    v3(_, theirs) {
      theirs.events?.sort((a: any, b: any) =>
        Number(BigInt(a.timeUnixNano) - BigInt(b.timeUnixNano)),
      );
    },
  },
];
