import { readFile } from 'node:fs/promises';
import { Counter } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { MetricFactory } from '../service/metrics';

/** Says what the system gave the sockets, and on Linux counts the datagrams that it had no room for. */
export function watchSockets(
  context: ServiceContext,
  ports: number[],
  askedBytes: number,
  grantedBytes: number,
): void {
  new MetricFactory(context.metrics, 'agent')
    .gauge('socket_buffer_bytes', 'The receive buffer of each UDP socket.')
    .set(grantedBytes);
  if (grantedBytes < askedBytes) {
    const setting =
      process.platform === 'darwin'
        ? `kern.ipc.maxsockbuf=${2 * askedBytes}`
        : `net.core.rmem_max=${askedBytes}`;
    context.log.warn(
      { askedBytes, grantedBytes },
      `The UDP buffer is smaller than was asked for, so a burst may be lost. To raise it: sysctl -w ${setting}`,
    );
  }
  if (process.platform !== 'linux') return;
  new Counter({
    name: 'spanline_agent_datagrams_overflowed_total',
    help: "Datagrams that the system dropped because a socket's buffer was full.",
    registers: [context.metrics],
    async collect() {
      const tables = await Promise.all(
        ['udp', 'udp6'].map((name) => readFile(`/proc/net/${name}`, 'utf8').catch(() => '')),
      );
      this.reset();
      this.inc(dropsIn(tables.join('\n'), ports));
    },
  });
}

/** A row has the local address as `hex:hex` in its second column, and the drops in its last. */
function dropsIn(table: string, ports: number[]): number {
  const rows = table.split('\n').map((line) => line.trim().split(/\s+/));
  const ours = rows.filter((row) => ports.includes(Number.parseInt(row[1]?.split(':')[1], 16)));
  return ours.reduce((sum, row) => sum + (Number(row.at(-1)) || 0), 0);
}
