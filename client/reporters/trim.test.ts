import { expect, it } from 'vitest';
import { pairsOf, recordingTracer } from '../../test/support/tracers';
import { smallerCopies } from './trim';

it.each([
  [{ level: 'error', next: 1 }, undefined],
  [{ error: true, level: 'error', next: 1 }, true],
])('keeps the error tag, and takes no value for it: %j', (lastTags, error) => {
  const span = recordingTracer().tracer.startSpan('many');
  for (let index = 0; index < 100; index++) span.setTag(`tag ${index}`, index);
  const smallest = [...smallerCopies(span.addTags(lastTags), 1000)].at(-1);
  expect(pairsOf(smallest?.tags ?? []).error).toBe(error);
});
