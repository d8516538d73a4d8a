import type { Hooks } from '../hooks';
import type { Library } from '../library';
import type { Operation } from '../operation';

type Execute = (args: ExecutionArguments) => unknown;

interface ExecutionArguments {
  readonly operationName?: string | null;
  readonly document?: {
    readonly definitions: readonly { operation?: string; name?: { value: string } }[];
  };
}

interface GraphqlError {
  readonly originalError?: unknown;
  readonly path?: readonly (string | number)[];
}

interface ExecuteModule {
  execute: Execute;
  /** From version 17 on, `execute`, `executeSync` and incremental delivery all come here. */
  executeImpl?: Execute;
  readonly exports?: { execute: Execute };
}

/** Clients choose the name of an operation. */
const MAX_NAME_LENGTH = 128;

const common = {
  package: 'graphql',
  commonJs: ['execution/execute.js'],
  patch(module: ExecuteModule, hooks: Hooks) {
    const traced = (execute: Execute): Execute =>
      hooks.wrapped(execute, (_, [args]) => startExecution(hooks, args as ExecutionArguments));
    if (module.executeImpl) {
      module.executeImpl = traced(module.executeImpl);
      return;
    }
    module.execute = traced(module.execute);
    if (module.exports) module.exports.execute = module.execute;
  },
};

/** One span for each operation. The document is not recorded: it may hold values. */
export const graphql: Library = {
  name: 'graphql',
  openTelemetry: ['graphql'],
  modules: [
    {
      ...common,
      versions: ['16', '17'],
      bundled: ['execution/execute.mjs'],
      bindings: ['execute='],
    },
    {
      ...common,
      versions: ['17', '18'],
      esModules: ['execution/execute.mjs'],
      bindings: ['execute=', 'executeImpl='],
    },
  ],
};

function startExecution(hooks: Hooks, args: ExecutionArguments | undefined): Operation {
  const wanted = args?.operationName;
  const definition = args?.document?.definitions.find(
    ({ operation, name }) => operation !== undefined && (!wanted || name?.value === wanted),
  );
  const name = definition?.name?.value.slice(0, MAX_NAME_LENGTH);
  const type = definition?.operation;
  const title = name ? `${type} ${name}` : (type ?? 'GraphQL Operation');
  const operation = hooks.startOperation(title, 'internal');
  operation.describeResult = describeErrors;
  return operation
    .set('graphql.operation.type', type)
    .set('graphql.operation.name', name)
    .activate();
}

/** GraphQL catches what a resolver throws, and answers 200 with it. */
function describeErrors(
  result: { errors?: GraphqlError[]; initialResult?: { errors?: GraphqlError[] } },
  operation: Operation,
): void {
  const { errors } = result.initialResult ?? result;
  if (!errors?.length) return;
  const [first] = errors;
  operation.recordError(first.originalError ?? first);
  operation
    .set('graphql.error.count', errors.length)
    .set('graphql.error.path', first.path?.join('.'));
}
