export interface Port {
  readonly number: number;
  readonly purpose: string;
  /** What its rejected senders are counted under, if any may send spans to it. */
  readonly protocol?: string;
  /** Only these ask for client certificates. */
  readonly isCollectorPort?: boolean;
}

/** Jaeger's ports, so that whatever points at Jaeger can point here. */
export const PORTS = {
  jaegerCompact: { number: 6831, purpose: 'Jaeger over UDP, compact' },
  jaegerBinary: { number: 6832, purpose: 'Jaeger over UDP, binary' },
  zipkinUdp: { number: 5775, purpose: 'Zipkin over UDP' },
  agentHttp: { number: 5778, purpose: "the agent's HTTP routes", protocol: 'agent-http' },
  jaegerHttp: {
    number: 14268,
    purpose: 'Jaeger over HTTP',
    protocol: 'jaeger-http',
    isCollectorPort: true,
  },
  jaegerGrpc: {
    number: 14250,
    purpose: 'Jaeger over gRPC',
    protocol: 'jaeger-grpc',
    isCollectorPort: true,
  },
  otlpGrpc: {
    number: 4317,
    purpose: 'OTLP over gRPC',
    protocol: 'otlp-grpc',
    isCollectorPort: true,
  },
  zipkinHttp: {
    number: 9411,
    purpose: 'Zipkin over HTTP',
    protocol: 'zipkin-http',
    isCollectorPort: true,
  },
  otlpHttp: {
    number: 4318,
    purpose: 'OTLP over HTTP',
    protocol: 'otlp-http',
    isCollectorPort: true,
  },
  ingester: { number: 14270, purpose: "the ingester's health and metrics" },
  query: { number: 16686, purpose: 'the UI', protocol: 'ui' },
} as const satisfies Record<string, Port>;
