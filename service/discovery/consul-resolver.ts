import { isHost } from '../host-and-port';
import { type Consul, requestConsul } from './consul-api';
import type { Target } from './members';
import { type Source, type SourceResolver, targetOf } from './source';

/** Under the minute after which many proxies give up. Consul adds up to a sixteenth. */
const WAIT_SECONDS = 50;
const TIMEOUT_MS = 60_000;
/** A busy service ends each blocking query at once, so this is what bounds their rate. */
const PAUSE_MS = 250;
/** With no index to wait on, as when a proxy drops the header, it polls. */
const POLL_MS = 5000;

interface Instance {
  readonly Node?: { readonly Address?: unknown };
  readonly Service?: { readonly Address?: unknown; readonly Port?: unknown };
}

/** Follows the passing instances of a service, by blocking queries to Consul's health API. */
export class ConsulResolver implements SourceResolver {
  readonly maxRetryMs = 10_000;
  // Consul leaves out, with no error, what a token may not read.
  readonly emptyReason =
    'Consul lists no passing instance. If there is one, give consul.token service:read and node:read';
  pauseMs = PAUSE_MS;
  #index = 0n;

  constructor(
    private readonly source: Source,
    private readonly consul: Consul,
  ) {}

  async find(signal: AbortSignal): Promise<Target[]> {
    const { name, filter } = this.source;
    const asked = this.#index;
    const query = new URLSearchParams(filter);
    query.set('passing', 'true');
    if (asked > 0n) {
      query.set('index', String(asked));
      query.set('wait', `${WAIT_SECONDS}s`);
    }
    // After a failure, the next query does not block.
    this.#index = 0n;
    const path = `health/service/${encodeURIComponent(name)}?${query}`;
    const { headers, body } = await requestConsul(this.consul, path, {
      timeoutMs: TIMEOUT_MS,
      signal,
    });
    const targets = targetsIn(body.toString(), this.source);
    const index = /^\d{1,20}$/.exec(String(headers['x-consul-index']))?.[0];
    this.pauseMs = index === undefined ? POLL_MS : PAUSE_MS;
    if (index !== undefined) this.#index = nextIndex(asked, BigInt(index));
    return targets;
  }
}

/** One that went back, as after a restore, would block past changes. 0 would never block. */
function nextIndex(asked: bigint, given: bigint): bigint {
  if (given === 0n) return asked > 1n ? 0n : 1n;
  return given < asked ? 0n : given;
}

/** An instance with no usable address or port is skipped. */
export function targetsIn(json: string, source: Source): Target[] {
  return instancesIn(json).flatMap((instance) => {
    const address = instance?.Service?.Address || instance?.Node?.Address;
    const port = instance?.Service?.Port;
    if (typeof address !== 'string' || !isHost(address)) return [];
    if (typeof port !== 'number' || !Number.isInteger(port) || port < 1 || port > 65_535) return [];
    return [targetOf(source, { name: address, address, port })];
  });
}

function instancesIn(json: string): (Instance | null)[] {
  try {
    const instances: unknown = JSON.parse(json);
    if (Array.isArray(instances)) return instances;
  } catch {}
  throw new Error("the answer is not Consul's list of instances. Check consul.address");
}
