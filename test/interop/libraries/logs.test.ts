import { expect } from 'vitest';
import { libraryContract } from './support/contract';
import { factsOf } from './support/outline';

for (const name of ['pino', 'winston']) {
  libraryContract(() => ({
    app: 'logs',
    libraries: [name],
    imports: { [name]: name },
    expected: {
      message: ['logged'],
      'a shared object': ['logged'],
      'a child': ['logged'],
      'other options': ['logged'],
    },
    check(_, { spans }) {
      const lines = spans.filter((span) => span.name === 'logged');
      expect(lines.map(factsOf)).toMatchObject(
        lines.map((span) => ({
          trace_id: span.traceId,
          span_id: span.parentSpanId,
          trace_flags: '01',
        })),
      );
    },
  }));
}
