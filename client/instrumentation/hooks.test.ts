import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { InMemoryReporter } from '../reporters/local-reporters';
import { ConstSampler } from '../samplers/const-sampler';
import { Tracer } from '../tracer';
import { DETACHED, Hooks } from './hooks';

function setUp() {
  const reporter = new InMemoryReporter();
  const errors: string[] = [];
  const logger = { info() {}, error: (message: string) => errors.push(message) };
  const tracer = new Tracer('app', reporter, new ConstSampler(true), { logger });
  const hooks = new Hooks('lib', tracer, { capturesMessageContent: false });
  const tagsOf = (at: number) => {
    const { tags } = reporter.spans[at];
    return Object.fromEntries(tags.flatMap((key, i) => (i % 2 ? [] : [[key, tags[i + 1]]])));
  };
  const traced = <Original extends (...args: any[]) => unknown>(original: Original) =>
    hooks.wrapped(original, () => hooks.startOperation('call', 'client'));
  return { hooks, tracer, spans: reporter.spans, errors, tagsOf, traced };
}

const fault = (): never => {
  throw new Error('our fault');
};

describe('a wrapped method', () => {
  it('keeps its `this`, arguments, name, length and properties', () => {
    const { traced } = setUp();
    function query(this: unknown, a: unknown, b: unknown) {
      return [this, a, b];
    }
    const custom = () => {};
    Object.defineProperty(Object.assign(query, { extra: 1 }), promisify.custom, { value: custom });
    const wrapped = traced(query);
    expect(wrapped.call('self', 1, 2)).toEqual(['self', 1, 2]);
    expect([wrapped.name, wrapped.length, (wrapped as any).extra]).toEqual(['query', 2, 1]);
    expect(promisify(wrapped)).toBe(custom);
  });

  it('stays out of sight where it was inherited, and is refused where there is none', () => {
    const { hooks } = setUp();
    const instance = new Map();
    hooks.wrap(instance, 'get', () => undefined);
    expect(Object.keys(instance)).toEqual([]);
    expect(() => hooks.wrap(instance, 'query', () => undefined)).toThrow('no method query');
  });

  it('gets the arguments as given after a hook that changes them and then throws', () => {
    const { hooks, errors } = setUp();
    const wrapped = hooks.wrapped(
      (text: string) => text,
      (_, args) => args.splice(0, 1, 'changed') && fault(),
    );
    expect(wrapped('given')).toBe('given');
    expect(errors).toEqual(['Could not trace a call of lib: our fault']);
  });

  it("gives the app's result and error, whatever the watcher throws", () => {
    const { hooks } = setUp();
    const watcher = () => ({ returned: fault, threw: fault });
    expect(hooks.wrapped(() => 7, watcher)()).toBe(7);
    expect(hooks.wrapped(() => JSON.parse('{'), watcher)).toThrow(SyntaxError);
  });

  it('is only the original while the library is off', () => {
    const { hooks, spans, traced } = setUp();
    const wrapped = traced(() => 7);
    hooks.isOn = false;
    expect([wrapped(), spans.length]).toEqual([7, 0]);
    hooks.isOn = true;
    expect([wrapped(), spans.length]).toEqual([7, 1]);
  });

  it('runs outside the trace if it is detached', () => {
    const { hooks, tracer } = setUp();
    const connect = hooks.wrapped(
      () => tracer.activeSpan,
      () => DETACHED,
    );
    expect(tracer.trace('request', connect)).toBeUndefined();
  });
});

describe('an operation', () => {
  it('passes a rejection on by the promise that the caller gets, and records its class', async () => {
    const { traced, tagsOf } = setUp();
    class QueryError extends Error {}
    const rejected = Promise.reject(new QueryError('no table'));
    const result = traced(() => rejected)();
    // The original has a handler now, so only another promise can be reported as unhandled.
    expect(result).not.toBe(rejected);
    await expect(result).rejects.toThrow(QueryError);
    expect(tagsOf(0)).toMatchObject({ error: true, 'error.type': 'QueryError' });
  });

  it('does not run a lazy query by calling its `then`', () => {
    const { traced } = setUp();
    // biome-ignore lint/suspicious/noThenProperty: a query builder is such an object
    const lazy = { then: fault };
    expect(traced(() => lazy)()).toBe(lazy);
  });

  it('waits for a promise of another class, if it is told that there is one', () => {
    const { hooks, spans } = setUp();
    const waiting: any[] = [];
    // biome-ignore lint/suspicious/noThenProperty: it stands for Bluebird's
    const promise = { then: (resolved: unknown) => waiting.push(resolved) };
    hooks.startOperation('call', 'client').endsWithPromise().returned(promise);
    expect(spans).toHaveLength(0);
    waiting[0]();
    expect(spans).toHaveLength(1);
  });

  it("calls back in the caller's trace, and ends once", () => {
    const { hooks, tracer, spans, errors } = setUp();
    const waiting: any[] = [];
    const query = hooks.wrapped(
      (callback: () => unknown) => waiting.push(callback),
      (_, args) => {
        const operation = hooks.startOperation('call', 'client');
        args[0] = operation.endsWithCallback(args[0]);
        return operation;
      },
    );
    tracer.trace('first', () => query(() => tracer.activeSpan?.operationName));
    expect(tracer.trace('second', () => [waiting[0](), waiting[0]()])).toEqual(['first', 'first']);
    expect(spans.map(({ name }) => name)).toEqual(['first', 'call', 'second']);
    expect(errors).toEqual([]);
  });

  it('ends though its result or its error cannot be read', () => {
    const { hooks, spans } = setUp();
    const operation = hooks.startOperation('call', 'client');
    operation.describeResult = fault;
    operation.end();
    hooks
      .startOperation('other', 'client')
      .fail(Object.defineProperty(new Error(), 'name', { get: fault }));
    expect(spans.map(({ name }) => name)).toEqual(['call', 'other']);
  });

  it('records none of the calls that carry out another', () => {
    const { hooks, spans, traced } = setUp();
    const send = hooks.wrapped(
      traced(() => {}),
      () => hooks.startOperation('send', 'producer').suppressNested(),
    );
    send();
    expect(spans.map(({ name }) => name)).toEqual(['send']);
  });
});
