import { once } from 'node:events';
import { connect } from 'node:http2';
import * as grpc from '@grpc/grpc-js';
import { onTestFinished } from 'vitest';

export const EXPORT = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
export const POST_SPANS = '/jaeger.api_v2.CollectorService/PostSpans';

/** One unary call without TLS, on a connection of its own. */
export function call(port: number, path: string, request: Buffer, options = {}): Promise<Buffer> {
  const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
    ...options,
  });
  onTestFinished(() => client.close());
  const asItIs = (bytes: Buffer) => bytes;
  return new Promise((resolve, reject) => {
    client.makeUnaryRequest(path, asItIs, asItIs, request, (error, answer) =>
      error ? reject(error) : resolve(answer as Buffer),
    );
  });
}

/** For what the gRPC client will not send. Resolves once the server has answered. */
export async function rawCall(port: number, headers: object, body: Buffer): Promise<void> {
  const session = connect(`http://127.0.0.1:${port}`);
  const usual = { ':method': 'POST', ':path': EXPORT, 'content-type': 'application/grpc' };
  await once(session.request({ ...usual, ...headers }).end(body), 'response');
  session.destroy();
}

/** A whole message of one byte, which is marked as compressed. */
export const COMPRESSED_MESSAGE = Buffer.from([1, 0, 0, 0, 1, 0]);
