import { hostname } from 'node:os';
import type { Gauge } from 'prom-client';
import { pause } from '../backoff';
import type { Log } from '../log';
import { MetricFactory } from '../metrics';
import type { Closable } from '../shutdown';
import type { Telemetry } from '../telemetry';
import { type Consul, requestConsul } from './consul-api';

/** Short, since shutdown waits for it. */
const TIMEOUT_MS = 2000;
const MAX_RETRY_MS = 2000;
/** Consul then removes an instance that was killed. One that is alive registers again. */
const FORGET_AFTER = '10m';

interface ServiceEntry {
  readonly service: string;
  /** With none, Consul gives out the address of its node. */
  readonly address: string | undefined;
  readonly port: number;
  readonly tags: readonly string[];
  /** How long Consul waits for a heartbeat. */
  readonly ttlMs: number;
}

/**
 * Keeps this process listed in Consul. Its check is one that the process itself renews, so Consul
 * needs no route to it, no certificate and no token; and a renewal that fails shows that Consul has
 * forgotten it.
 */
export class ConsulRegistration implements Closable {
  readonly #log: Log;
  readonly #id: string;
  readonly #isRegistered: Gauge;
  readonly #stop = new AbortController();
  readonly #running: Promise<void>;
  /** Consul's agent goes on using this token for the service, so a new one must register again. */
  #registeredWith: Consul | undefined;
  #lastError: string | undefined;

  /** @param consul asked each time, since the token reloads */
  constructor(
    { log, metrics }: Telemetry,
    private readonly consul: () => Consul,
    private readonly listing: ServiceEntry,
  ) {
    this.#log = log;
    // The same after a restart, so that it replaces an instance that was killed.
    const { service, address, port } = listing;
    this.#id = `${service}-${address ?? hostname()}-${port}`.replace(/[^\w.-]/g, '-');
    this.#isRegistered = new MetricFactory(metrics, 'consul').gauge(
      'registered',
      '1, or 0 while the collector cannot register in Consul.',
    );
    this.#running = this.#run();
  }

  async close(): Promise<void> {
    this.#stop.abort();
    // A registration that is under way would otherwise land after this.
    await this.#running;
    await this.#put(this.consul(), `service/deregister/${this.#id}`).then(
      () => this.#log.info({ id: this.#id }, 'Deregistered from Consul'),
      ({ message: reason }: Error) => {
        this.#log.warn({ reason }, 'Cannot deregister from Consul; any check there will expire');
      },
    );
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop;
    const intervalMs = this.listing.ttlMs / 3;
    while (!signal.aborted) {
      const consul = this.consul();
      if (!(await this.#renew(consul)) && !signal.aborted) await this.#register(consul);
      this.#isRegistered.set(this.#registeredWith ? 1 : 0);
      const pauseMs = this.#registeredWith ? intervalMs : Math.min(intervalMs, MAX_RETRY_MS);
      await pause(pauseMs * (1 - Math.random() / 4), signal);
    }
  }

  /** Versions of Consul differ in the status for an unknown check, so any failure counts. */
  async #renew(consul: Consul): Promise<boolean> {
    if (!this.#registeredWith || this.#registeredWith.token !== consul.token) return false;
    return this.#put(consul, `check/pass/${this.#id}-alive`).then(
      () => true,
      () => false,
    );
  }

  async #register(consul: Consul): Promise<void> {
    const { service, address, port, tags, ttlMs } = this.listing;
    const Check = {
      CheckID: `${this.#id}-alive`,
      Name: 'The collector is running',
      TTL: `${Math.round(ttlMs)}ms`,
      Status: 'passing',
      DeregisterCriticalServiceAfter: FORGET_AFTER,
    };
    const entry = { ID: this.#id, Name: service, Address: address, Port: port, Tags: tags, Check };
    try {
      await this.#put(consul, 'service/register', JSON.stringify(entry));
      this.#registeredWith = consul;
      this.#lastError = undefined;
      this.#log.info({ id: this.#id, service, address, port }, 'Registered in Consul');
    } catch (error) {
      const reason = (error as Error).message;
      if (reason !== this.#lastError)
        this.#log.warn({ reason }, 'Cannot register in Consul; trying again');
      this.#registeredWith = undefined;
      this.#lastError = reason;
    }
  }

  #put(consul: Consul, path: string, body?: string): Promise<unknown> {
    return requestConsul(consul, `agent/${path}`, { method: 'PUT', body, timeoutMs: TIMEOUT_MS });
  }
}
