export interface Port {
  readonly number: number;
  readonly purpose: string;
}

/** Jaeger's ports, so that whatever points at Jaeger can point here. */
export const PORTS = {
  jaegerCompact: { number: 6831, purpose: 'Jaeger over UDP, compact' },
  jaegerBinary: { number: 6832, purpose: 'Jaeger over UDP, binary' },
  agentHttp: { number: 5778, purpose: "the agent's HTTP routes" },
  jaegerHttp: { number: 14268, purpose: 'Jaeger over HTTP' },
  otlpHttp: { number: 4318, purpose: 'OTLP over HTTP' },
  query: { number: 16686, purpose: 'the UI' },
} as const satisfies Record<string, Port>;
