import { once } from 'node:events';
import { type MessagePort, Worker } from 'node:worker_threads';
import { Router } from 'express';
import type { Intake } from '../collector/intake';
import { OTLP_HTTP } from '../collector/receivers/http-protocols';
import { httpReceivers } from '../collector/receivers/http-receiver';
import type { AlertEvent, AlertListener } from '../query-ui/alerts/alert-metrics';
import type { ServiceContext } from '../service/context';
import { readReport } from '../service/failures/process-report';
import type { Rejection } from '../service/failures/rejections';
import type { Relay } from '../service/http/relay';
import type { Closable } from '../service/shutdown';
import { StartupError } from '../service/startup-error';
import { explainShortage } from '../service/system-errors';
import type { StoreEvent, StoreListener } from '../store/store';
import type { DenialListener } from './create-context';
import { OWN_SPANS_PATH } from './mcp/start-mcp';
import type { Entries } from './settings/entries';
import type { LiveSettings } from './settings/live-settings';
import { NAMES } from './settings/schema';

export interface QueryThreadData {
  readonly entries: Entries;
  readonly collector: Relay;
}

export type QueryThreadMessage =
  | { readonly event: StoreEvent }
  | { readonly alert: AlertEvent }
  | { readonly denial: Parameters<DenialListener> }
  | { readonly rejection: Rejection }
  | { readonly sendMetricsTo: MessagePort }
  | { readonly failure: string }
  | 'ready';

/** The main thread keeps the metrics, so the query thread reports these events to it. */
export interface Listeners {
  readonly onStoreEvent: StoreListener;
  readonly onDenial: DenialListener;
  readonly onAlertEvent: AlertListener;
}

const RESTART_AFTER_MS = 1000;
/** Half of V8's default. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 24 };

/**
 * Runs `startQuery` on a worker thread, for a process that also takes spans. Making an answer of 100,000
 * spans blocks an event loop for seconds, and if it runs out of memory, only that thread ends.
 */
export async function startQueryThread(
  context: ServiceContext,
  settings: LiveSettings,
  collector: Relay,
  { onStoreEvent, onDenial, onAlertEvent }: Listeners,
): Promise<Closable> {
  let current: Worker | undefined;
  let restart: NodeJS.Timeout | undefined;
  let isClosing = false;
  const start = (): Promise<void> =>
    new Promise((ready, fail) => {
      const workerData: QueryThreadData = { entries: settings.entries, collector };
      const worker = new Worker(require.resolve('./query-thread'), {
        workerData,
        resourceLimits: HEAP_LIMITS,
      });
      current = worker;
      let isReady = false;
      worker.on('message', (message: QueryThreadMessage) => {
        if (message === 'ready') {
          isReady = true;
          ready();
        } else if ('event' in message) onStoreEvent(message.event);
        else if ('alert' in message) onAlertEvent(message.alert);
        else if ('denial' in message) onDenial(...message.denial);
        else if ('rejection' in message) context.onRejection(message.rejection);
        else if ('sendMetricsTo' in message) void sendMetrics(context, message.sendMetricsTo);
        else fail(new StartupError(message.failure));
      });
      worker.on('error', (error) => {
        const shortage = explainShortage(error);
        if (shortage && !isReady)
          return fail(new StartupError(`Cannot start the query thread: ${shortage}.`));
        context.log.error({ err: error }, 'The query thread crashed, and will be restarted');
        fail(error);
      });
      worker.on('exit', () => {
        current = undefined;
        if (isClosing) return;
        const report = (error: Error): void =>
          context.log.error(
            { reason: error.message },
            'The query thread failed to restart; retrying',
          );
        restart = setTimeout(() => start().catch(report), RESTART_AFTER_MS);
      });
    });
  settings.onChange(NAMES, () => current?.postMessage(settings.entries));
  const close = async (): Promise<void> => {
    isClosing = true;
    clearTimeout(restart);
    current?.postMessage('close');
    if (current) await once(current, 'exit');
  };
  await start().catch(async (error) => {
    await close();
    throw error;
  });
  return { close };
}

async function sendMetrics(context: ServiceContext, port: MessagePort): Promise<void> {
  try {
    port.postMessage(await readReport(context));
  } catch (error) {
    context.log.error({ err: error }, 'Cannot collect the metrics for the Status page');
  }
}

/** Takes the spans of MCP calls. It needs no token, as no outside request is relayed to this path. */
export function ownSpansRoute(intake: Intake): Router {
  return Router().use(OWN_SPANS_PATH, httpReceivers([OTLP_HTTP], intake));
}
