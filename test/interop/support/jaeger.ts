import { join } from 'node:path';
import { hostPort, Peer, type Ports } from './peer';
import { built } from './program';

export interface JaegerOptions {
  /** Stores spans with Badger in this folder. By default they stay in memory. */
  readonly badgerFolder?: string;
  /** Jaeger's strategy file. By default everything is sampled. */
  readonly samplingFile?: string;
  /** For benchmarks: no archive, few metrics, and as large a UDP socket buffer as Spanline's. */
  readonly isLean?: boolean;
}

/**
 * Starts real Jaeger, as built by `node test/interop/prepare.mjs jaeger`. Its ports are the usual
 * ones plus an offset: its metrics are at `jaeger.url(8888, '/metrics')`, for one.
 */
export function startJaeger(options: JaegerOptions = {}): Promise<Peer> {
  // JSON is YAML, and Jaeger takes its whole configuration as one word.
  const words = (ports: Ports) => ['--config', `yaml:${JSON.stringify(config(ports, options))}`];
  return Peer.start(built('jaeger'), words, /Everything is ready/);
}

/** The pipeline of Jaeger's built-in all-in-one, with an archive, and every listener on loopback. */
function config(ports: Ports, { badgerFolder, samplingFile, isLean }: JaegerOptions) {
  const at = (usualPort: number) => ({ endpoint: hostPort(ports, usualPort) });
  const backend = (name: string) => {
    if (!badgerFolder) return { memory: { max_traces: 200_000 } };
    const folder = join(badgerFolder, name);
    return { badger: { directories: { keys: folder, values: folder }, ephemeral: false } };
  };
  const extensions = {
    jaeger_storage: {
      backends: { traces: backend('traces'), archive: isLean ? undefined : backend('archive') },
    },
    jaeger_query: {
      storage: { traces: 'traces', traces_archive: isLean ? undefined : 'archive' },
      http: at(16686),
      grpc: at(16685),
      // Left on, it sends a trace of each query to whatever listens on port 4317.
      enable_tracing: false,
    },
    remote_sampling: {
      file: samplingFile ? { path: samplingFile } : { path: '', default_sampling_probability: 1 },
      http: at(5778),
      grpc: at(5779),
    },
    healthcheckv2: { use_v2: true, http: at(13133) },
    // Their usual 27777 and 27778, once shifted, would be among the ports that the system hands out.
    expvar: at(7777),
    zpages: at(7778),
  };
  const prometheus = { host: '127.0.0.1', port: ports.port(8888) };
  return {
    extensions,
    receivers: {
      otlp: { protocols: { grpc: at(4317), http: at(4318) } },
      jaeger: {
        protocols: {
          grpc: at(14250),
          thrift_http: at(14268),
          thrift_binary: at(6832),
          thrift_compact: { ...at(6831), socket_buffer_size: isLean ? 16 * 2 ** 20 : undefined },
        },
      },
      zipkin: at(9411),
    },
    processors: { batch: {} },
    exporters: { jaeger_storage_exporter: { trace_storage: 'traces' } },
    service: {
      extensions: Object.keys(extensions),
      pipelines: {
        traces: {
          receivers: ['otlp', 'jaeger', 'zipkin'],
          processors: ['batch'],
          exporters: ['jaeger_storage_exporter'],
        },
      },
      telemetry: {
        metrics: {
          level: isLean ? 'basic' : 'detailed',
          readers: [{ pull: { exporter: { prometheus } } }],
        },
      },
    },
  };
}
