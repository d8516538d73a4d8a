import { expect, it } from 'vitest';
import { decodeOtlpProtobuf } from '../../../proto/otlp/protobuf-decoder';
import { makeSpan } from '../../../test/support/spans';
import { Upload } from './upload';

it('sends larger batches, up to a bound and in order, to a server that is slow to answer', async () => {
  const requests: Buffer[] = [];
  const upload = new Upload({
    async post(request) {
      requests.push(request);
      await new Promise(setImmediate);
      return { rejectedSpans: 0, message: '' };
    },
  });
  const spans = Array.from({ length: 400 }, () => makeSpan({ tags: { text: 'x'.repeat(50_000) } }));
  for (const span of spans) await upload.add(span);
  await upload.finish();
  expect(requests.flatMap((request) => decodeOtlpProtobuf(request).spans)).toEqual(spans);
  expect(requests.length).toBeLessThan(8);
  expect(Math.max(...requests.map(({ length }) => length))).toBeLessThan(9 * 1024 * 1024);
});
