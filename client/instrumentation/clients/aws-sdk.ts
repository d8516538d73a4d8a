import { EventEmitter } from 'node:events';
import { type Frame, suppressedFrame } from '../../scope-manager';
import { classHook } from '../class-hook';
import type { CallWatcher, Hooks } from '../hooks';
import type { Library } from '../library';
import { traceSqsCommand } from '../messaging/sqs';
import { AwsCall, type AwsRequest, type CommandTrace } from './aws-call';

/*
 * Every service's client inherits `send` from one class. No header is added to its requests, so
 * their signatures stay as they are.
 */

interface Client {
  readonly config: { readonly serviceId?: string; readonly requestHandler?: object };
}

interface Command {
  readonly input: { readonly Bucket?: unknown; readonly TableName?: unknown };
  /** In later versions. The third item is the operation's name, which a minifier leaves alone. */
  readonly schema?: readonly unknown[];
  /** The command that one of DynamoDB's document commands stands for. */
  readonly clientCommand?: Command;
}

/** Each call runs in a frame of its own, by which its requests are known. */
const calls = new WeakMap<Frame, AwsCall>();
/** Request handlers, and classes: one of the two packages may export the other's. */
const hooked = new WeakSet<object>();

export const awsSdk: Library = {
  name: 'aws-sdk',
  openTelemetry: ['aws-sdk'],
  modules: [
    classHook(
      {
        package: '@smithy/smithy-client',
        versions: ['3', '5'],
        commonJs: ['dist-cjs/index.js'],
        bundled: ['dist-es/client.js'],
      },
      'Client',
      hookClient,
    ),
    classHook(
      {
        package: '@smithy/core',
        versions: ['2', '4'],
        commonJs: ['dist-cjs/submodules/client/index.js'],
        bundled: ['dist-es/submodules/client/smithy-client/client.js'],
      },
      'Client',
      hookClient,
    ),
  ],
};

function hookClient(prototype: object, hooks: Hooks): void {
  if (hooked.has(prototype)) return;
  hooked.add(prototype);
  hooks.wrap(prototype, 'send', (client: Client, args) => traceSend(hooks, client, args));
}

function traceSend(hooks: Hooks, { config }: Client, args: unknown[]): CallWatcher | undefined {
  const command = args[0] as Command | undefined;
  const caller = hooks.frame;
  // Such as a call for credentials, whose requests are no retries of the call that needs them.
  if (caller.isSuppressed) return { frame: suppressedFrame() };
  if (!command?.input || !config.serviceId) return undefined;
  watchRequests(hooks, config.requestHandler);

  const call = new AwsCall(hooks, config.serviceId.replaceAll(' ', ''), methodOf(command));
  const trace =
    (call.service === 'SQS' && traceSqsCommand(hooks, call, command.input)) ||
    traceCommand(call, command);
  if (trace.input) {
    const copy = Object.create(Object.getPrototypeOf(command));
    args[0] = Object.assign(copy, command, { input: trace.input });
  }
  const frame = suppressedFrame(trace.operation?.span, caller.context);
  calls.set(frame, call);
  const failed = hooks.guarded(trace.failed);
  const succeeded = hooks.guarded((output: { Body?: unknown } | undefined) => {
    // A body's events would come in the frame of the call that opened its connection.
    if (output?.Body instanceof EventEmitter) hooks.bind(output.Body, caller);
    trace.succeeded(output as never);
  });

  const at = typeof args[1] === 'function' ? 1 : 2;
  if (typeof args[at] === 'function') {
    args[at] = hooks.wrapped(args[at] as () => unknown, (_, [error, output]) => {
      if (error) failed(error);
      else succeeded(output as object);
      return { frame: caller };
    });
    return { frame, threw: failed };
  }
  const returned = (result: Promise<object>) =>
    result.then(
      (output) => {
        succeeded(output);
        return output;
      },
      (error) => {
        failed(error);
        throw error;
      },
    );
  return { frame, returned, threw: failed };
}

function traceCommand(call: AwsCall, { input: { Bucket, TableName } }: Command): CommandTrace {
  const operation = call.startOperation();
  if (call.service === 'S3' && typeof Bucket === 'string') operation.set('aws.s3.bucket', Bucket);
  if (call.service === 'DynamoDB' && typeof TableName === 'string')
    operation.span.setAttribute('aws.dynamodb.table_names', [TableName]);
  return call.tracedBy(operation);
}

function methodOf(command: Command): string {
  const { schema, constructor: type } = command.clientCommand ?? command;
  const name = schema?.[2];
  return typeof name === 'string' ? name : type.name.replace(/^_|Command\d*$/g, '');
}

function watchRequests(hooks: Hooks, handler: object | undefined): void {
  if (!handler || hooked.has(handler)) return;
  hooked.add(handler);
  hooks.wrap(handler, 'handle', (_, [request]) => {
    calls.get(hooks.frame)?.sawRequest(request as AwsRequest);
    return undefined;
  });
}
