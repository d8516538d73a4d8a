import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import express, { type Request } from 'express';
import { opentracing, type Span, type Tracer } from '../../client/index';

/** Becomes the status of the answer. */
export class ShopError extends Error {
  override readonly name = 'ShopError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** What the shop's services are made of: routes, calls to each other and queries, each a span. */
export class TracedService {
  readonly app = express().use(express.json());
  #database: Database.Database | undefined;

  constructor(
    readonly tracer: Tracer,
    private readonly urls: Readonly<Record<string, string>>,
  ) {}

  get database(): Database.Database {
    this.#database ??= new Database(':memory:');
    return this.#database;
  }

  route(
    method: 'get' | 'post',
    path: string,
    handle: (request: Request, span: Span) => Promise<unknown>,
  ): void {
    this.app[method](path, async (request, response) => {
      const options = {
        childOf: this.tracer.extract(opentracing.FORMAT_HTTP_HEADERS, request.headers),
        tags: { 'span.kind': 'server', 'http.method': request.method, 'http.url': request.url },
      };
      const answer = async (span: Span): Promise<unknown> => {
        try {
          return await handle(request, span);
        } catch (error) {
          response.status(error instanceof ShopError ? error.status : 500);
          throw error;
        } finally {
          span.setTag('http.status_code', response.statusCode);
        }
      };
      const body = this.tracer.trace(`${request.method} ${path}`, options, answer);
      response.json(await body.catch(({ message }: Error) => ({ message })));
    });
  }

  call<Answer>(service: string, path: string, body?: object): Promise<Answer> {
    const method = body ? 'POST' : 'GET';
    const url = this.urls[service] + path;
    const tags = {
      'span.kind': 'client',
      'peer.service': service,
      'http.method': method,
      'http.url': url,
    };
    return this.tracer.trace(`${method} ${service}`, { tags }, async (span) => {
      const headers = { 'content-type': 'application/json' };
      this.tracer.inject(span, opentracing.FORMAT_HTTP_HEADERS, headers);
      const response = await fetch(url, { method, headers, body: body && JSON.stringify(body) });
      span.setTag('http.status_code', response.status);
      const answer = await response.json();
      if (response.ok) return answer as Answer;
      throw new ShopError(502, `${service}: ${(answer as Error).message}`);
    });
  }

  /** The broker is not traced, so only this span names it. */
  publish(queue: string): Promise<void> {
    const tags = {
      'span.kind': 'producer',
      'messaging.system': 'rabbitmq',
      'messaging.destination.name': queue,
    };
    return this.tracer.trace(`publish ${queue}`, { tags }, () => sleep(1 + Math.random() * 2));
  }

  query<Row>(name: string, sql: string, ...parameters: unknown[]): Row[] {
    const tags = { 'span.kind': 'client', 'db.system': 'sqlite', 'db.statement': sql };
    return this.tracer.trace(name, { tags }, (span) => {
      const rows = this.database.prepare(sql).all(...parameters) as Row[];
      span.setTag('db.rows', rows.length);
      return rows;
    });
  }
}
