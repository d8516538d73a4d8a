import { suppressedFrame } from '../../scope-manager';
import { type ClassPatch, classHook } from '../class-hook';
import { type CallWatcher, DETACHED, type Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';
import { traceLoopsOver } from './message-loop';
import {
  type Connection,
  type HeadersClass,
  isInternal,
  type JetStreamMessage,
  type NatsMessage,
  startFromStream,
  startProcessing,
  startPublishing,
} from './nats-messages';

interface Consumer {
  readonly api: { readonly nc: Connection };
}

interface ReadOptions {
  readonly callback?: (...args: never[]) => unknown;
  readonly queue?: string;
}

/** Any copy's will do: a connection only asks headers to encode themselves. */
let Headers: HeadersClass;

/** Version 2 is the package `nats`. Version 3 has the same files in several packages. */
export const nats: Library = {
  name: 'nats',
  modules: [
    ...coreHooks('headers', 'MsgHdrsImpl', (prototype) => {
      Headers = prototype.constructor as HeadersClass;
    }),
    ...coreHooks('nats', 'NatsConnectionImpl', hookConnection),
    ...jetStreamHooks('jsclient', 'JetStreamClientImpl', (prototype, hooks) =>
      hooks.wrap(prototype, 'publish', ({ nc }: { nc: Connection }, args) =>
        startPublishing(hooks, Headers, nc, args)?.suppressNested(),
      ),
    ),
    ...jetStreamHooks('consumer', 'PullConsumerImpl', hookPullConsumer),
    version2Hook('jetstream/consumer', 'OrderedPullConsumerImpl', hookPullConsumer),
    version3Hook('jetstream', 'pushconsumer', 'PushConsumerImpl', (prototype, hooks) =>
      hooks.wrap(prototype, 'consume', (self: Consumer, args) => traceReading(hooks, self, args)),
    ),
  ],
};

function coreHooks(file: string, name: string, patch: ClassPatch): ModuleHook[] {
  return [
    version2Hook(`nats-base-client/${file}`, name, patch),
    version3Hook('nats-core', file, name, patch),
  ];
}

function jetStreamHooks(file: string, name: string, patch: ClassPatch): ModuleHook[] {
  return [
    version2Hook(`jetstream/${file}`, name, patch),
    version3Hook('jetstream', file, name, patch),
  ];
}

function version2Hook(file: string, name: string, patch: ClassPatch): ModuleHook {
  const commonJs = [`lib/${file}.js`];
  return classHook(
    { package: 'nats', versions: ['2.29', '3'], commonJs, bindings: [name] },
    name,
    patch,
  );
}

function version3Hook(part: string, file: string, name: string, patch: ClassPatch): ModuleHook {
  const files = { commonJs: [`lib/${file}.js`], esModules: [`lib/esm/${file}.js`] };
  return classHook({ package: `@nats-io/${part}`, versions: ['3', '4'], ...files }, name, patch);
}

function hookConnection(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype.constructor, 'connect', () => DETACHED);
  hooks.wrap(prototype, 'publish', (connection: Connection, args) =>
    startPublishing(hooks, Headers, connection, args),
  );
  hooks.wrap(prototype, 'request', (connection: Connection, args) =>
    startPublishing(hooks, Headers, connection, args, true)?.suppressNested(),
  );
  hooks.wrap(prototype, 'subscribe', (connection: Connection, args) => {
    const [subject, options] = args as [string, ReadOptions?];
    if (isInternal(connection, subject)) return undefined;
    const start = (message: NatsMessage) =>
      startProcessing(hooks, connection, message, options?.queue);
    if (typeof options?.callback !== 'function') {
      return {
        returned: (messages: AsyncIterable<NatsMessage>) => traceLoopsOver(hooks, messages, start),
      };
    }
    const callback = hooks.wrapped(options.callback, (_, [error, message]) =>
      error ? undefined : start(message as NatsMessage),
    );
    args[1] = { ...options, callback };
    return undefined;
  });
}

/** These methods call each other, and only the outermost is the app's. */
function hookPullConsumer(prototype: object, hooks: Hooks): void {
  for (const method of ['consume', 'fetch']) {
    hooks.wrap(prototype, method, (self: Consumer, args) => traceReading(hooks, self, args));
  }
  hooks.wrap(prototype, 'next', ({ api }: Consumer) => {
    if (hooks.frame.isSuppressed) return undefined;
    const markReceived = hooks.guarded((message: JetStreamMessage) =>
      startFromStream(hooks, 'receive', api.nc, message)?.end(),
    );
    const returned = (result: Promise<JetStreamMessage | null>) =>
      result.then((message) => {
        if (message) markReceived(message);
        return message;
      });
    return { frame: suppressedFrame(), returned };
  });
}

function traceReading(hooks: Hooks, { api }: Consumer, args: unknown[]): CallWatcher | undefined {
  if (hooks.frame.isSuppressed) return undefined;
  const options = args[0] as ReadOptions | undefined;
  const frame = suppressedFrame();
  const start = (message: JetStreamMessage) => startFromStream(hooks, 'process', api.nc, message);
  if (typeof options?.callback === 'function') {
    const callback = hooks.wrapped(options.callback, (_, [one]) => start(one as JetStreamMessage));
    args[0] = { ...options, callback };
    return { frame };
  }
  const returned = (result: Promise<AsyncIterable<JetStreamMessage>>) =>
    result.then((messages) => {
      hooks.guarded(() => traceLoopsOver(hooks, messages, start))();
      return messages;
    });
  return { frame, returned };
}
