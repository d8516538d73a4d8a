import { hostPort, Peer, type Ports } from './peer';
import { built } from './program';

/** Starts the last jaeger-agent that Jaeger released, pointed at a collector's port 14250. */
export function startJaegerAgent(collector: Ports, ...moreWords: string[]): Promise<Peer> {
  const words = (ports: Ports) => [
    `--reporter.grpc.host-port=${hostPort(collector, 14250)}`,
    `--processor.jaeger-compact.server-host-port=${hostPort(ports, 6831)}`,
    `--processor.jaeger-binary.server-host-port=${hostPort(ports, 6832)}`,
    `--processor.zipkin-compact.server-host-port=${hostPort(ports, 5775)}`,
    `--http-server.host-port=${hostPort(ports, 5778)}`,
    `--admin.http.host-port=${hostPort(ports, 14271)}`,
    ...moreWords,
  ];
  return Peer.start(built('jaeger-agent'), words, /"status":"ready"/);
}
