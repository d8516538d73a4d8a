import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { attributeText } from '../../proto/attribute-text';
import { hasFailureStatus } from '../../proto/failure';
import { isLogRecord } from '../../proto/log-record';
import { durationUs, type Span, SpanKind, startUs } from '../../proto/span';
import { unfinishedReasonOf } from '../../proto/unfinished';
import { ABSENT_KEY } from '../../proto/zipkin/conventions';
import { hasFailed } from '../trace-facts';
import { signatureTextOf } from './error-signature';
import { statementShapeOf } from './statement-shape';

/** The little that is needed of a span to tell its role in its trace. */
export interface Outline {
  /** In any form, so long as a trace's outlines all have the same. */
  readonly id: string | number;
  readonly parentId: string | number | undefined;
  readonly service: string;
  readonly operation: string;
  readonly kind: SpanKind;
  readonly startUs: number;
  readonly durationUs: number;
  readonly failed: boolean;
  /** As `hasFailureStatus` says. */
  readonly hasFailureStatus: boolean;
  /** As `signatureTextOf` gives it. Empty unless the span has failed. */
  readonly signature: string;
  /** As `statementShapeOf` gives it, or empty. */
  readonly statement: string;
}

export function outlineOf(span: Span): Outline {
  return {
    id: span.spanId,
    parentId: span.parentSpanId || undefined,
    service: span.resource.serviceName,
    operation: span.name,
    kind: span.kind,
    startUs: startUs(span),
    durationUs: durationUs(span),
    failed: hasFailed(span),
    hasFailureStatus: hasFailureStatus(span.attributes, span.kind === SpanKind.client),
    signature: signatureOf(span),
    statement: statementOf(span),
  };
}

export function signatureOf(span: Span): string {
  return hasFailed(span) ? signatureTextOf(span) : '';
}

export function statementOf({ attributes }: Pick<Span, 'attributes'>): string {
  const text = attributeText(attributes, ATTRIBUTE_NAMES.databaseStatement);
  return text === undefined ? '' : statementShapeOf(text, databaseSystemOf({ attributes }));
}

const MAX_SYSTEM_LENGTH = 64;

export function databaseSystemOf({ attributes }: Pick<Span, 'attributes'>): string {
  const system = attributeText(attributes, ATTRIBUTE_NAMES.databaseSystem) ?? '';
  return system.slice(0, MAX_SYSTEM_LENGTH);
}

/**
 * Whether a stored row counts as a span. These do not: tags that a Zipkin sender added later, a log
 * record, a copy of a span that is still running, or of one that its process cut off. That would pass
 * for a quick success, so it counts only if it has failed.
 */
export function countsAsSpan(row: Pick<Span, 'attributes'>, isFailed: boolean): boolean {
  const unfinished = unfinishedReasonOf(row);
  if (unfinished === 'running' || (unfinished !== undefined && !isFailed)) return false;
  const isAddendum = attributeText(row.attributes, [ABSENT_KEY])?.includes('timestamp,duration');
  return !isAddendum && !isLogRecord(row);
}
