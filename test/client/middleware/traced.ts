import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished } from 'vitest';
import { type Span, Tracer } from '../../../client/index';
import type { Sampler } from '../../../client/samplers/sampler';
import { pairsOf, recordingTracer } from '../../support/tracers';

export const PARENT = { 'uber-trace-id': '00000000000000ab:00000000000000cd:0:1' };
export const UNSAMPLED_PARENT = { 'uber-trace-id': '00000000000000ab:00000000000000cd:0:0' };

/** A finished span, in the shape that these tests compare. */
export function viewOf(span: Span) {
  const context = span.context();
  const tags = pairsOf(span.tags);
  expect(span.tags, 'no tag is set twice').toHaveLength(Object.keys(tags).length * 2);
  return {
    name: span.operationName,
    traceId: context.toTraceId(),
    id: context.toSpanId(),
    parentId: context.parentIdStr,
    tags,
    logs: span.logs.map(({ fields }) => pairsOf(fields)),
  };
}

export function traced() {
  const recording = recordingTracer();
  /** Waits until exactly `count` spans have finished. */
  const finished = async (count: number) => {
    await expect.poll(() => recording.spans.length).toBe(count);
    return recording.spans.map(viewOf);
  };
  return { ...recording, finished };
}

/** A tracer whose sampler waits for a name, and takes only this one. */
export function tracerSamplingOnly(wanted: string) {
  const undecided = { sample: false, retryable: true, tags: null };
  const sampler: Sampler = {
    apiVersion: 'SAMPLER_API_V2',
    onCreateSpan: () => undecided,
    onSetTag: () => undecided,
    onSetOperationName: (_, name) => ({ sample: name === wanted, retryable: false, tags: null }),
  };
  return new Tracer('test', { report() {} }, sampler);
}

/** A connection on which a test writes HTTP by hand. */
export async function rawConnection(port: number) {
  const socket = connect(port, '127.0.0.1').resume();
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}

/** A promise that the test settles. */
export function signal<Value = void>() {
  let send!: (value: Value) => void;
  const sent = new Promise<Value>((resolve) => {
    send = resolve;
  });
  return { send, sent };
}
