import { z } from 'zod';
import { formatCount, formatDuration } from '../../../analysis/format';
import { nameOf } from '../../../analysis/span-facts';
import type { SpanNode } from '../../../analysis/tree';
import type { JsonTag } from '../../../proto/jaeger/json-types';
import { treeOf } from '../../api/analysis-routes';
import { charsOf, section, within } from '../text/budget';
import { quote, quoteNames } from '../text/quoting';
import { MAX_CHARS, optionalText, TRACE_ID } from './arguments';
import { nodesWithId, spansOfTrace } from './look-ups';
import { defineTool } from './tool';

const LEAST_VALUE_LENGTH = 100;
const MOST_ITEMS = 1000;
const MOST_NAMESAKES = 5;
const ADVICE = 'Raise max_chars, or pick attributes with "key".';

export const getSpan = defineTool({
  name: 'get_span',
  title: 'Read a span',
  description:
    "Shows one span's attributes, its events (logs, exceptions and stack traces), its links and " +
    'the attributes of its process. Long values are cut to fit max_chars.',
  scope: 'read',
  takes: {
    trace_id: TRACE_ID,
    span_id: z.string().describe('Hex digits, as get_trace gives them'),
    key: optionalText('Only attributes whose key contains this, as to read a long value whole'),
    max_chars: MAX_CHARS,
  },
  async answer({ trace_id, span_id, key = '', max_chars }, { source }) {
    const nodes = nodesWithId(treeOf(await spansOfTrace(source, trace_id)), span_id);
    const shared = nodes.length > 1 ? [`${formatCount(nodes.length, 'span')} have this id.`] : [];
    const linesWith = (valueLength: number): string[] => {
      const spelled = (tags: readonly JsonTag[]): string[] =>
        tags
          .filter((tag) => tag.key.includes(key))
          .map((tag) => `${quote(tag.key)}=${valueText(tag, valueLength)}`);
      return shared.concat(
        nodes.slice(0, MOST_NAMESAKES).flatMap((node) => spanLines(node, spelled)),
      );
    };
    // All values get the same room, so that a long one cannot hide the other attributes.
    let lines = linesWith(LEAST_VALUE_LENGTH);
    for (let length = LEAST_VALUE_LENGTH; length < max_chars; ) {
      length *= 1.25;
      const longer = linesWith(length);
      if (charsOf(longer) > max_chars) break;
      lines = longer;
    }
    return within(max_chars, lines, ADVICE);
  },
});

function spanLines(node: SpanNode, spelled: (tags: readonly JsonTag[]) => string[]): string[] {
  const { span, parent, process, failed, descendantCount } = node;
  const links = span.references.filter(({ spanID }) => spanID !== parent?.span.spanID);
  const events = span.logs.flatMap(({ timestamp, fields }) =>
    spelled(fields).map((field, at) =>
      at === 0 ? `+${formatDuration(timestamp - span.startTime)}: ${field}` : `  ${field}`,
    ),
  );
  const listed = (title: string, lines: readonly string[]): string[] =>
    section(title, lines, MOST_ITEMS, (line) => line);
  return [
    `Span ${span.spanID} ${quoteNames(nameOf(node))} at ${new Date(span.startTime / 1000).toISOString()}: ` +
      `${formatDuration(span.duration)}${failed ? ', FAILED' : ''}, ${formatCount(descendantCount, 'span')} below it`,
    ...(parent ? [`Parent: ${parent.span.spanID} ${quoteNames(nameOf(parent))}`] : []),
    ...listed('Attributes:', spelled(span.tags)),
    ...listed('Events, from its start:', events),
    ...section('Links:', links, 20, (link) => `trace ${link.traceID} span ${link.spanID}`),
    ...section('Warnings:', span.warnings ?? [], 10, (warning) => quote(warning, 300)),
    ...listed('Process:', spelled(process.tags)),
  ];
}

function valueText({ value }: JsonTag, maxLength: number): string {
  if (typeof value !== 'string') return String(value);
  const text = quote(value, maxLength);
  const isCut = text.endsWith('…"') && text.length > maxLength / 2;
  return isCut ? `${text} (${formatCount(value.length, 'character')} in all)` : text;
}
