import { type Copies, type Difference, take } from './difference';

const isLocalAddress = ({ key }: any) => key === 'net.host.ip' || key === 'net.host.port';
const isSharedMark = ({ key }: any) => key === 'zipkin.shared';
const isOriginalId = ({ key }: any) => key === 'spanline.original_span_id';
const isRenumbered = (id: string) => /^0{14}/.test(id);

function hasErrorText({ sent }: Copies): boolean {
  return sent.format === 'zipkin-json' && sent.outcome === 'failed' && sent.logs.length > 0;
}

function inTraceOf(span: Copies, all: Copies[]): Copies[] {
  return all.filter(({ sent }) => sent.traceId === span.sent.traceId);
}

/** Gives the server's end of a shared span, on each side, a new id that is made of its old one. */
function nameServerEnd(span: Copies, all: Copies[], idFields: (copy: any) => [any, string][]) {
  if (!span.sent.shared) return;
  for (const side of ['ours', 'theirs'] as const) {
    const newId = span[side].spanID ?? span[side].spanId;
    if (!isRenumbered(newId)) continue;
    for (const [holder, field] of inTraceOf(span, all).flatMap((copies) =>
      idFields(copies[side]),
    )) {
      if (holder[field] === newId) holder[field] = serverEndOf(span.sent.id);
    }
  }
}

const serverEndOf = (id?: string) => `the server's end of ${id}`;

/** Whether Spanline left it under a client of its own service, while Jaeger moved it. */
function staysWithClient(span: Copies, all: Copies[], ours: string, theirs: string): boolean {
  const { parentId, service } = span.sent;
  const parent = inTraceOf(span, all).find(({ sent }) => sent.id === parentId && !sent.shared);
  return parent?.sent.service === service && ours === parentId && theirs === serverEndOf(parentId);
}

export const ZIPKIN_DIFFERENCES: Difference[] = [
  {
    name: "Zipkin's local address",
    api: ({ theirs }) => theirs.process.tags.push(...take(theirs.tags, isLocalAddress)),
    v3: ({ theirs }) => theirs.resource.attributes.push(...take(theirs.attributes, isLocalAddress)),
  },
  {
    name: "Zipkin's error text",
    api(span) {
      if (!hasErrorText(span)) return;
      span.theirs.tags.push({ key: 'otel.status_description', type: 'string', value: 'it broke' });
    },
    v3(span) {
      if (hasErrorText(span)) span.theirs.status.message ??= 'it broke';
    },
  },
  {
    name: "Zipkin's `shared`",
    api: ({ ours, sent }) => sent.shared && take(ours.tags, isSharedMark),
    v3: ({ ours, sent }) => sent.shared && take(ours.attributes, isSharedMark),
  },
  {
    name: 'Old ids of shared spans',
    api: ({ ours }) => take(ours.tags, isOriginalId),
    v3: ({ ours }) => take(ours.attributes, isOriginalId),
  },
  {
    name: 'New ids of shared spans',
    api: (span, all) =>
      nameServerEnd(span, all, (copy) =>
        [copy, ...copy.references].map((holder) => [holder, 'spanID']),
      ),
    v3: (span, all) =>
      nameServerEnd(span, all, (copy) => [
        [copy, 'spanId'],
        [copy, 'parentSpanId'],
      ]),
  },
  {
    name: 'Children of a shared id',
    api(span, all) {
      const [[ours], [theirs]] = [span.ours.references, span.theirs.references];
      if (staysWithClient(span, all, ours?.spanID, theirs?.spanID)) theirs.spanID = ours.spanID;
    },
    v3(span, all) {
      const { ours, theirs } = span;
      if (staysWithClient(span, all, ours.parentSpanId, theirs.parentSpanId)) {
        theirs.parentSpanId = ours.parentSpanId;
      }
    },
  },
];
