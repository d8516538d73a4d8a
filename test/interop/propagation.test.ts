import { expect, it } from 'vitest';
import { runProgram, withTracer } from '../support/programs';
import { Spanline, temporaryFolder } from '../support/spanline';
import { hostPort } from './support/peer';
import { goClient, javaClient } from './support/program';
import { parentOf, traceWith, valuesByKey } from './support/query';

// Each client escapes header values in its own way.
const CUSTOMER = 'Zoë & Søn, 100%=1+1';

it('passes one trace, and its baggage, from Node to Go to Java', async () => {
  const server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const java = await javaClient('serve', hostPort(server, 6831)).firstAnswer();
  const go = await goClient('relay', hostPort(server, 6831), java.url).firstAnswer();

  const { stdout, stderr } = await runProgram(
    withTracer(
      { agentHost: '127.0.0.1', agentPort: server.port(6832) },
      `tracer.trace('order', { tags: { 'span.kind': 'client' } }, async (span) => {
        span.setBaggageItem('customer', ${JSON.stringify(CUSTOMER)});
        const headers = {};
        tracer.inject(span, 'http_headers', headers);
        const { status } = await fetch('${go.url}', { headers });
        console.log(JSON.stringify({ status, traceId: span.context().toTraceId() }));
      });`,
    ),
  );
  const { status, traceId } = JSON.parse(stdout);
  expect({ status, stderr }).toEqual({ status: 204, stderr: '' });

  const trace = await traceWith(server, traceId, 4);
  const chain = [];
  for (let parentId: string | undefined; chain.length < trace.spans.length; ) {
    const span = trace.spans.find((candidate: any) => parentOf(candidate) === parentId);
    const { customer, route } = valuesByKey(span.tags);
    chain.push([trace.processes[span.processID].serviceName, span.operationName, customer, route]);
    parentId = span.spanID;
  }
  expect(chain).toEqual([
    ['script', 'order', undefined, undefined],
    ['go-relay', 'relay', CUSTOMER, undefined],
    ['go-relay', 'call next', undefined, undefined],
    ['java-stock', 'reserve', CUSTOMER, 'via-go'],
  ]);
});
