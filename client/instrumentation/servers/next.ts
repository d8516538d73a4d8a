import { AsyncLocalStorage } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import type * as otel from '@opentelemetry/api';
import { activeServerSpan, type ServerSpan, serverSpanOf } from '../../middleware/http/server-span';
import { otelContextOf } from '../../opentelemetry/span-context';
import { SpanContext } from '../../span/span-context';
import type { Hooks } from '../hooks';
import type { Library } from '../library';

/*
 * Next.js makes spans itself, through OpenTelemetry's API, and most of them are kept as they are.
 * Two would repeat ours, those of the request and of `fetch`, and get a stand-in instead.
 */

/** After its middleware has run, Next.js starts again from a context that has only ids. */
const requests = new AsyncLocalStorage<ServerSpan | undefined>();

const REQUEST_FACTS = Symbol.for('NextInternalRequestMeta');

const common = { package: 'next', versions: ['15', '17'] } as const;

export const next: Library = {
  name: 'next',
  modules: [
    {
      ...common,
      commonJs: ['dist/server/base-server.js'],
      patch({ exports }: { exports: { default: { prototype: object } } }, hooks: Hooks) {
        hooks.wrap(exports.default.prototype, 'handleRequest', (_, [request]) => {
          const { originalRequest } = request as { originalRequest?: IncomingMessage };
          const server = serverSpanOf(originalRequest ?? (request as IncomingMessage));
          // Its router has matched already. Version 15 names no span that is below another's.
          const route: unknown = Reflect.get(request as object, REQUEST_FACTS)?.invokeOutput;
          if (typeof route === 'string') server?.setRoute(route);
          requests.enterWith(server);
          return undefined;
        });
      },
    },
    {
      ...common,
      // Where pages and route handlers report their errors, for the app's `onRequestError`.
      commonJs: ['dist/server/lib/router-utils/instrumentation-globals.external.js'],
      bindings: ['instrumentationOnRequestError='],
      patch(module: { instrumentationOnRequestError?: () => unknown }, hooks: Hooks) {
        const report = module.instrumentationOnRequestError;
        if (!report) return;
        module.instrumentationOnRequestError = hooks.wrapped(report, (_, [, , error]) => {
          requests.getStore()?.fail(error);
          return undefined;
        });
      },
    },
  ],
  ownSpans: {
    scope: 'next.js',
    adapt: (tracer, hooks) => ({
      startSpan: (name, options, context) =>
        standInFor(hooks, options) ?? tracer.startSpan(name, options, context),
      startActiveSpan(...args: unknown[]) {
        const standIn = standInFor(hooks, args.length > 2 ? (args[1] as otel.SpanOptions) : {});
        if (!standIn) return Reflect.apply(tracer.startActiveSpan, tracer, args);
        const work = () => (args.at(-1) as (span: otel.Span) => unknown)(standIn);
        const { server } = standIn;
        return server ? hooks.tracer.scopeManager.activate(server.span, work) : work();
      },
    }),
  },
};

function standInFor(hooks: Hooks, options: otel.SpanOptions | undefined): StandIn | undefined {
  const type = options?.attributes?.['next.span_type'];
  const ids = hooks.tracer.activeParent();
  if (hooks.isOn && type === 'BaseServer.handleRequest') {
    const server = requests.getStore() ?? activeServerSpan(hooks.tracer);
    return server && new StandIn(server.span.ids, server);
  }
  // Outside a request, Next.js is only loading its routes.
  const isKept = hooks.isOn && type !== 'AppRender.fetch' && ids?.isValid;
  return isKept ? undefined : new StandIn(ids ?? new SpanContext());
}

/** Records nothing, but passes a route and an exception on to the request's span. */
class StandIn implements otel.Span {
  constructor(
    private readonly ids: SpanContext,
    readonly server?: ServerSpan,
  ) {
    if (server) server.component = 'next';
  }

  spanContext(): otel.SpanContext {
    return otelContextOf(this.ids);
  }

  isRecording(): boolean {
    return this.server?.span.isRecording() ?? false;
  }

  setAttribute(key: string, value: unknown): this {
    if (key === 'http.route' && typeof value === 'string') this.server?.setRoute(value);
    return this;
  }

  setAttributes(attributes: otel.Attributes): this {
    return this.setAttribute('http.route', attributes?.['http.route']);
  }

  recordException(exception: otel.Exception): void {
    this.server?.fail(exception);
  }

  readonly addEvent = () => this;
  readonly addLink = () => this;
  readonly addLinks = () => this;
  readonly setStatus = () => this;
  readonly updateName = () => this;
  end(): void {}
}
