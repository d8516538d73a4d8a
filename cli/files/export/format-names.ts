export const FORMAT_NAMES = [
  'otlp-json',
  'otlp-jsonl',
  'otlp-proto',
  'jaeger-json',
  'zipkin-json',
] as const;
export type FormatName = (typeof FORMAT_NAMES)[number];

const BY_ENDING: [RegExp, FormatName][] = [
  [/\.(jsonl|ndjson)$/i, 'otlp-jsonl'],
  [/\.(pb|binpb)$/i, 'otlp-proto'],
  [/\.jaeger\.json$/i, 'jaeger-json'],
  [/\.zipkin\.json$/i, 'zipkin-json'],
];

/** The default loses nothing, and being one document, it cannot be cut short unnoticed. */
export function formatOfName(path: string): FormatName {
  const name = path.replace(/\.gz$/i, '');
  return BY_ENDING.find(([ending]) => ending.test(name))?.[1] ?? 'otlp-json';
}
