import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { withoutSettings } from '../../test/support/spanline';
import { alternate, median, percent, printTable, sized, spread } from '../report';
import { EXPRESS_SET_UPS, type ExpressJob } from './express-process';
import { sendRequests } from './send-requests';
import { SpanSink } from './span-sink';

const ROUNDS = sized(5, 1);
const WARM_UP_REQUESTS = 10_000;
const REQUESTS = 20_000;

type Name = ExpressJob['name'];

export async function benchExpress(): Promise<void> {
  const names = Object.keys(EXPRESS_SET_UPS) as Name[];
  const results = await alternate(ROUNDS, names, measure);
  const cpuOf = (name: Name): number[] => results[name].map(({ cpuUs }) => cpuUs);
  const added = (name: Name): number => median(cpuOf(name)) - median(cpuOf('No tracing'));
  printTable(`Express: every request traced (${ROUNDS} rounds)`, [
    ['', 'CPU a request, µs', 'added', "of the SDK's", 'server spans arrived, least'],
    ...names.map((name) => [
      name,
      spread(cpuOf(name), 1),
      added(name).toFixed(1),
      (added(name) / added('OpenTelemetry SDK')).toFixed(2),
      percent(Math.min(...results[name].map(({ arrived }) => arrived))),
    ]),
  ]);
}

async function measure(name: Name): Promise<{ cpuUs: number; arrived: number }> {
  const sink = await SpanSink.open();
  const job: ExpressJob = { name, ...sink.destination };
  const app = fork(`${__dirname}/express-process.js`, [JSON.stringify(job)], {
    env: withoutSettings(process.env),
  });
  const agent = new Agent({ keepAlive: true });
  const ask = async (word: string): Promise<number> => {
    app.send(word);
    return (await once(app, 'message'))[0];
  };
  let cpuUs: number;
  try {
    const [port] = await once(app, 'message');
    await sendRequests(port, agent, WARM_UP_REQUESTS);
    await ask('start');
    await sendRequests(port, agent, REQUESTS);
    cpuUs = (await ask('stop')) / REQUESTS;
  } finally {
    agent.destroy();
    app.kill();
    await sink.close();
  }
  return { cpuUs, arrived: sink.serverSpans / (WARM_UP_REQUESTS + REQUESTS) };
}
