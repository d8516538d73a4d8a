import { hostPort, type Ports } from './peer';
import { goClient, type Program } from './program';

export interface Decisions {
  seconds: number;
  started: number;
  sampled: number;
}

/** jaeger-client-go, starting traces at given rates under whatever strategy it is served. */
export class GoTraffic {
  readonly program: Program;

  constructor(service: string, agent: Ports, samplingUrl = agent.url(5778, '/sampling')) {
    this.program = goClient('traffic', service, hostPort(agent, 6831), samplingUrl);
  }

  /** Traces a second, by operation. */
  setRates(rates: Record<string, number>): this {
    this.program.process.stdin.write(`${JSON.stringify(rates)}\n`);
    return this;
  }

  /** What its sampler decided over the last seconds. Until it has run for so long, less. */
  latest(operation: string, seconds: number): Decisions {
    if (this.program.stderr !== '') throw new Error(`The Go client says: ${this.program.stderr}`);
    const sum = { seconds: 0, started: 0, sampled: 0 };
    for (const report of this.program.answers.reverse()) {
      if (sum.seconds >= seconds) break;
      sum.seconds += report.seconds;
      sum.started += report.operations[operation]?.started ?? 0;
      sum.sampled += report.operations[operation]?.sampled ?? 0;
    }
    return sum;
  }

  /** The share of an operation's traces that it sampled over the last second. */
  share(operation: string): number {
    const { started, sampled } = this.latest(operation, 1);
    return sampled / started;
  }

  /** Has it send its last spans and end. Rejects if it ever logged a fault. */
  async finish(): Promise<void> {
    this.program.process.stdin.end();
    await this.program.result();
  }
}
