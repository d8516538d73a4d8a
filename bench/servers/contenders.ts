import { startJaeger } from '../../test/interop/support/jaeger';
import type { Ports } from '../../test/interop/support/peer';
import { Spanline, temporaryFolder } from '../../test/support/spanline';
import { ask } from './ask';

export interface Server extends Ports {
  readonly pid: number;
  readonly folder: string;
  /** By its own count. */
  storedSpans(): Promise<number>;
  stop(signal?: NodeJS.Signals): Promise<unknown>;
}

export const CONTENDERS = {
  Spanline: () => startSpanline(),
  'Jaeger, Badger': () => startJaegerOn('badger'),
  'Jaeger, memory': () => startJaegerOn('memory'),
};
export type Contender = keyof typeof CONTENDERS;
export const CONTENDER_NAMES = Object.keys(CONTENDERS) as Contender[];

export async function startSpanline(
  flags: string[] = [],
  folder = temporaryFolder(),
  command?: string[],
): Promise<Server> {
  const server = await Spanline.start(['serve', '--data', folder, ...flags], { command });
  return {
    pid: server.process.pid as number,
    folder,
    port: (usual) => server.port(usual),
    url: (usual, path) => server.url(usual, path),
    storedSpans: () => server.metric(14268, 'spanline_collector_spans_stored_total'),
    stop: (signal) => server.stop(signal),
  };
}

async function startJaegerOn(store: 'badger' | 'memory'): Promise<Server> {
  const folder = temporaryFolder();
  const jaeger = await startJaeger({
    badgerFolder: store === 'badger' ? folder : undefined,
    isLean: true,
  });
  return {
    pid: jaeger.program.process.pid as number,
    folder,
    port: (usual) => jaeger.port(usual),
    url: (usual, path) => jaeger.url(usual, path),
    async storedSpans() {
      const metrics = String((await ask(jaeger.url(8888, '/metrics'))).body);
      return Number(metrics.match(/^otelcol_exporter_sent_spans\S* (\S+)/m)?.[1] ?? 0);
    },
    stop: (signal) => jaeger.program.stop(signal),
  };
}
