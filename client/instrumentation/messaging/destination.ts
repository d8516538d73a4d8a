import type { Hooks, OperationOptions, SpanKindName } from '../hooks';
import type { Operation } from '../operation';

/** A queue, a topic, an exchange or a subject. Its producers and consumers must name it alike. */
export interface Destination {
  /** As `messaging.system` names it. */
  readonly system: string;
  readonly name: string;
  /** What stands for a name that holds ids. */
  readonly template?: string;
  /** Whether the broker made the name up. */
  readonly isTemporary?: boolean;
  readonly host?: string;
  readonly port?: number;
}

/** Starts a span by OpenTelemetry's conventions for messaging, such as `send orders`. */
export function startMessaging(
  hooks: Hooks,
  type: 'send' | 'receive' | 'process',
  kind: SpanKindName,
  { system, name, template, isTemporary, host, port }: Destination,
  options?: OperationOptions,
): Operation {
  const shown = template ?? (isTemporary ? '(temporary)' : name);
  const operation = hooks.startOperation(`${type} ${shown}`, kind, options);
  if (!operation.isRecording) return operation;
  return operation
    .set('messaging.system', system)
    .set('messaging.operation.type', type)
    .set('messaging.operation.name', type)
    .set('messaging.destination.name', name)
    .set('messaging.destination.template', template)
    .set('messaging.destination.temporary', isTemporary || undefined)
    .set('server.address', host)
    .set('server.port', port);
}
