import { kindOf, statementOf, urlOf } from '../span-facts';
import type { SpanNode, TraceTree } from '../tree';

/** Only this much of a statement or a name is looked at. */
const MAX_SHAPE_LENGTH = 2000;
/** A quoted text, a UUID, a long hex id or a number. No branch can backtrack far. */
const LITERAL =
  /'(?:[^'\\]|\\.|'')*(?:'|$)|\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b|\b[\da-f]{16,64}\b|\$?\b\d+(?:\.\d+)?\b/gi;
/** In JSON, as MongoDB's statements are. In SQL, double quotes hold names. */
const JSON_TEXT_VALUE = /: ?"[^"]*"/g;
/** OpenTelemetry names every HTTP call by its method alone. */
const BARE_METHOD = /^(?:HTTPS? ?)?(?:GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS)?$/i;

/** `WHERE id IN (7, 8) AND name = 'x'` becomes `WHERE id IN (?) AND name = ?`. */
export function shapeOf(text: string): string {
  return text
    .slice(0, MAX_SHAPE_LENGTH)
    .replace(LITERAL, '?')
    .replace(/\s+/g, ' ')
    .replace(JSON_TEXT_VALUE, ':?')
    .replace(/\?(?: ?, ?\?)+/g, '?')
    .trim();
}

/** What calls that do the same thing to different data have in common. */
export function callShapeOf({ nodes }: TraceTree, node: SpanNode): string {
  const statement = statementOf(node);
  if (statement) return shapeOf(statement);
  const operationName = node.span.name;
  if (!BARE_METHOD.test(operationName)) return shapeOf(operationName);

  // The server knows the route, where a URL does not show which of its parts vary.
  const callee = node.descendantCount > 0 ? nodes[node.index + 1] : undefined;
  if (callee && kindOf(callee) === 'server' && !BARE_METHOD.test(callee.span.name)) {
    return `${callee.service} ${shapeOf(callee.span.name)}`;
  }
  const url = urlOf(node)?.slice(0, MAX_SHAPE_LENGTH) ?? '';
  const [, host = '', path] = /^(?:\w+:\/\/(?:[^/@]*@)?([^/?#]*))?([^?#]*)/.exec(url) ?? [];
  return `${operationName} ${host}${shapeOf(path ?? '')}`.trim();
}
