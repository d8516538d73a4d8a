import { randomBytes } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import type { Span } from '../../proto/span';
import type { Spanline } from './spanline';
import { makeSpan, type SpanSketch } from './spans';

/** Every span that the server has, as it is stored. */
export async function storedSpans(server: Spanline): Promise<Span[]> {
  const frames = Buffer.from(await (await fetch(server.url(16686, '/api/export'))).arrayBuffer());
  const pages: Span[][] = [];
  for (let at = 0; at < frames.length; at += 4 + frames.readUInt32BE(at)) {
    pages.push(decodeOtlpProtobuf(frames.subarray(at + 4, at + 4 + frames.readUInt32BE(at))).spans);
  }
  return pages.flat();
}

export async function hasTrace(server: Spanline, { traceId }: Span): Promise<boolean> {
  return (await server.api(`/api/traces/${traceId}`)).data !== null;
}

/** Spans that take about this many bytes each on disk, since they do not compress. */
export function bulkySpans(count: number, bytes: number, sketch: SpanSketch = {}): Span[] {
  return Array.from({ length: count }, () =>
    makeSpan({ tags: { noise: randomBytes(bytes) }, ...sketch }),
  );
}

export function folderBytes(folder: string): number {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, String(name)));
  return paths.reduce(
    (sum, path) => sum + (statSync(path, { throwIfNoEntry: false })?.size ?? 0),
    0,
  );
}
