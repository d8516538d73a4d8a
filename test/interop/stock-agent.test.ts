import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { sendThroughOpenTracing } from '../support/senders';
import { Spanline, temporaryFolder } from '../support/spanline';
import { expectCheckout, sendFromGo, sendFromJava, TAGS } from './support/checkout';
import { startJaegerAgent } from './support/jaeger-agent';
import { ourClient } from './support/our-client';
import { hostPort, type Peer } from './support/peer';
import { GoTraffic } from './support/traffic';

const STRATEGIES = {
  default_strategy: { type: 'probabilistic', param: 0.125 },
  service_strategies: [
    { service: 'limited', type: 'ratelimiting', param: 7 },
    {
      service: 'shop',
      type: 'probabilistic',
      param: 0.5,
      operation_strategies: [
        { operation: 'pay', type: 'probabilistic', param: 1 },
        { operation: 'health', type: 'probabilistic', param: 0 },
      ],
    },
  ],
};
const AGENT_TAG = { rack: 'r-12' };

let server: Spanline;
let agent: Peer;
beforeAll(async () => {
  const file = join(temporaryFolder(), 'strategies.json');
  writeFileSync(file, JSON.stringify(STRATEGIES));
  server = await Spanline.start(['serve', '--data', temporaryFolder(), '--sampling-file', file]);
  agent = await startJaegerAgent(server, `--agent.tags=rack=${AGENT_TAG.rack}`);
});

it.for([
  ['go', sendFromGo],
  ['java', sendFromJava],
] as const)("takes the %s client's trace from a stock jaeger-agent", async ([service, send]) => {
  const sent = await send('jaeger-udp', service, hostPort(agent, 6831));
  await expectCheckout(server, service, sent, { ...TAGS.withInt64, ...AGENT_TAG });
});

it.for([
  ['spanline-client', ourClient],
  ['jaeger-client', require('jaeger-client')],
])('takes the trace of the Node package %s from a stock jaeger-agent', async ([name, client]) => {
  const reporter = { agentHost: '127.0.0.1', agentPort: agent.port(6832) };
  const sent = await sendThroughOpenTracing(client, name, reporter);
  await expectCheckout(server, name, sent, { ...TAGS.typed, ...AGENT_TAG });
});

// The stock agent asks over gRPC and spells the answer itself, so this checks both of our ways.
it.for(['/sampling', '/'])('answers %s as a stock jaeger-agent does', async (path) => {
  for (const service of ['shop', 'limited', 'unlisted']) {
    const [ours, theirs] = await Promise.all(
      [server, agent].map(async (from) =>
        (await fetch(from.url(5778, `${path}?service=${service}`))).json(),
      ),
    );
    expect(ours).toEqual(theirs);
  }
});

it('has the Go client follow a strategy through a stock jaeger-agent', async () => {
  const traffic = new GoTraffic('shop', agent).setRates({ pay: 100, health: 100 });
  await expect.poll(() => [traffic.share('pay'), traffic.share('health')]).toEqual([1, 0]);
  await traffic.finish();
});
