// `spanline run` puts this file in NODE_OPTIONS, so it runs first in each Node process and thread.

import { subscribe } from 'node:diagnostics_channel';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import * as threads from 'node:worker_threads';
import type { RemoteReporter } from '../../client/reporters/remote-reporter';
import type { Tracer } from '../../client/tracer';
import { isTool, JAEGER_DESTINATION } from './what-is-traced';

/** A worker does not know its process's script, so a traced main thread leaves it this. */
const SERVICE_KEY = 'spanline.run.service';
const LAST_SEND_TIMEOUT_MS = 6000;

try {
  if (isTraced()) {
    sendLastSpansOnExit();
    threads.setEnvironmentData(SERVICE_KEY, loadTracer().serviceName);
  }
} catch (error) {
  console.error(`spanline: Process ${process.pid} is not traced: ${(error as Error).message}`);
}

function isTraced(): boolean {
  // The thread that runs module hooks has no parent port.
  if (!threads.isMainThread) return Boolean(threads.parentPort && inheritedService());
  if (isTool(realPathOf(process.argv[1] ?? ''))) return false;
  if (Number.parseInt(process.versions.node, 10) >= 20) return true;
  throw new Error(`it runs on Node ${process.versions.node}, and the tracer needs 20.`);
}

function inheritedService(): string | undefined {
  return threads.getEnvironmentData(SERVICE_KEY) as string | undefined;
}

function realPathOf(script: string): string {
  try {
    return script && realpathSync.native(script);
  } catch {
    return script; // Node will add an extension, or it is an argument of `node -e`
  }
}

/** The tracer reads its variables as it loads. A `.env` file may have brought Jaeger's back. */
function loadTracer(): Tracer {
  const hidden = Object.fromEntries(JAEGER_DESTINATION.map((name) => [name, undefined]));
  const service = inheritedService() ?? process.env.OTEL_SERVICE_NAME;
  const before = setVariables({ ...hidden, OTEL_SERVICE_NAME: service });
  try {
    return require('../../client/bundle/register.js').tracer;
  } finally {
    setVariables(before);
  }
}

/** Returns their earlier values. */
function setVariables(values: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const before: NodeJS.ProcessEnv = {};
  for (const [name, value] of Object.entries(values)) {
    before[name] = process.env[name];
    if (value === undefined) delete process.env[name];
    else process.env[name] = value;
  }
  return before;
}

/** Of every tracer that sends to the server: the app may load a copy of its own too. */
function sendLastSpansOnExit(): void {
  const env: NodeJS.ProcessEnv = { ...process.env, NODE_OPTIONS: undefined };
  const reporters: RemoteReporter[] = [];
  subscribe('spanline:reporter', (message) => {
    const { otlpEndpoint, reporter } = message as {
      otlpEndpoint?: string;
      reporter: RemoteReporter;
    };
    if (otlpEndpoint && otlpEndpoint === env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT)
      reporters.push(reporter);
  });
  process.on('exit', () => sendLastSpans(reporters, env));
}

/** After `process.exit` or an uncaught error, only synchronous code runs: another process sends. */
function sendLastSpans(reporters: RemoteReporter[], env: NodeJS.ProcessEnv): void {
  try {
    const messages = reporters.flatMap((reporter) => reporter.unsentMessages());
    if (messages.length === 0) return;
    const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
    spawnSync(process.execPath, [join(__dirname, 'send-last-spans.js')], {
      // Protobuf messages that are joined read as one.
      input: Buffer.concat(messages),
      stdio: ['pipe', 'ignore', 'inherit'],
      timeout: LAST_SEND_TIMEOUT_MS,
      env,
    });
  } catch (error) {
    console.error(`spanline: The last spans are lost: ${(error as Error).message}`);
  }
}
