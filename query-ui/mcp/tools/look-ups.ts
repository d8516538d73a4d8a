import { closest } from 'fastest-levenshtein';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import type { Span } from '../../../proto/span';
import { traceIdOf } from '../../api/parameters';
import type { TraceSource } from '../../api/trace-source';
import { quote } from '../text/quoting';
import { mistake } from './tool';

const MAX_COMPARED_LENGTH = 100;

export async function spansOfTrace(source: TraceSource, text: string): Promise<Span[]> {
  const traceId = traceIdOf(text.trim());
  const [spans] = await source.byIds([traceId], false);
  if (spans.length > 0) return spans;
  throw mistake(
    `There is no trace ${shortTraceId(traceId)}. It may not have been sampled, may have expired, or may take ` +
      'a few more seconds to arrive. search_traces finds others.',
  );
}

/** Ids may repeat, so there may be several. */
export function nodesWithId({ nodes }: TraceTree, text: string): SpanNode[] {
  const spanId = text.trim().toLowerCase().padStart(16, '0');
  const found = nodes.filter(({ span }) => span.spanId === spanId);
  if (found.length > 0) return found;
  throw mistake(
    `This trace has no span ${quote(text)}. get_trace begins each line with a span id.`,
  );
}

/** For an answer that came out empty: a mistyped name must not read as a quiet service. */
export async function checkService(source: TraceSource, name: string | undefined): Promise<void> {
  if (name === undefined) return;
  const { items, notice } = await source.services();
  if (notice || items.includes(name)) return;
  const [typed, ...names] = [name, ...items].map((each) => each.slice(0, MAX_COMPARED_LENGTH));
  const nearest = names.length > 0 ? ` The nearest is ${quote(closest(typed, names))}.` : '';
  throw mistake(`There is no service ${quote(name)}.${nearest} list_services names them all.`);
}
