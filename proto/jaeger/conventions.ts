/** The Jaeger tags that map to fields of the span model. */
export const KIND_TAG = 'span.kind';
export const ERROR_TAG = 'error';
export const STATUS_CODE_TAG = 'otel.status_code';
export const STATUS_MESSAGE_TAG = 'otel.status_description';
export const SCOPE_NAME_TAG = 'otel.scope.name';
export const SCOPE_VERSION_TAG = 'otel.scope.version';
export const TRACE_STATE_TAG = 'w3c.tracestate';
/** The log field that holds an event's name. */
export const EVENT_FIELD = 'event';

/** And the reverse: attributes that hold the fields which only Jaeger has. */
export const REFERENCE_TYPE_KEY = 'opentracing.ref_type';
/** Present only when a flag other than "sampled" is set, such as "debug". */
export const JAEGER_FLAGS_KEY = 'jaeger.flags';

/** The process tag that identifies a client, and so its sequence numbers. */
export const CLIENT_ID_TAG = 'client-uuid';

export const SAMPLED_FLAG = 1;

export interface Reference {
  readonly childOf: boolean;
  readonly traceId: string;
  readonly spanId: string;
}
