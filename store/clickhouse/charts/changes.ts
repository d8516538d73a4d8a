import { SpanKind } from '../../../proto/span';
import { Part } from '../../charts/pending-counts';

const { server, client, producer, consumer } = SpanKind;

/** Both ends of a call may share an id, as may a message's consumers. More than this means bad ids. */
const MAX_WITH_ONE_ID = 16;

const SPAN = `Tuple(
  service String, kind UInt8, receives UInt8, minute UInt32, bucket UInt16, failed UInt8,
  operation String, peer String, peer_type UInt8, parent UInt64, is_shared UInt8, offset_us UInt32)`;

/**
 * What some new outlines change in the counts, by the rules of store/charts/call-joiner.ts.
 *
 * Their traces are counted twice: with them (sign 1), and without them (sign -1). So a copy changes
 * nothing, and a callee that comes after its caller takes back the call to the peer:
 *
 *     sign -1   a client span of A names "billing"       -1 for A → billing
 *     sign  1   the same, and its child, a span of B     +1 for A → B
 *
 * @param outlines a query for all outlines of those traces, each with `is_new`
 */
export function changesOf(outlines: string): string {
  const byId = `
    SELECT sign, trace, id, arrayDistinct(groupArray(CAST((
      service, kind, kind IN (${server}, ${consumer}) OR is_shared, minute, bucket, failed,
      operation, peer, peer_type, parent, is_shared, offset_us), '${SPAN}'))) AS same_id,
      max(kind IN (${client}, ${producer}) AND NOT is_shared) AS has_sender,
      max(kind NOT IN (${server}, ${consumer}) AND NOT is_shared) AS has_other_end
    FROM (${outlines}) ARRAY JOIN if(is_new, [1], [1, -1]) AS sign
    GROUP BY sign, trace, id`;

  // Each span goes under its own id, and as a callee under the id of its caller.
  const byCaller = `
    WITH span.receives AND (has_sender OR span.is_shared AND has_other_end) AS shares_id
    SELECT sign,
      groupArrayIf(span, is_own) AS spans,
      groupArrayIf((span.service, span.receives, shares_id, span.minute, span.bucket, span.failed), NOT is_own) AS callees
    FROM (${byId})
    ARRAY JOIN same_id AS span
    ARRAY JOIN if(shares_id OR span.parent != 0, [1, 0], [1]) AS is_own
    GROUP BY sign, trace, if(is_own OR shares_id, id, span.parent)
    HAVING notEmpty(spans)`;

  // Each list is sorted, so that a later step takes back just what an earlier one added.
  const joined = `
    WITH arraySlice(sorted, 1, ${MAX_WITH_ONE_ID}) AS ends
    SELECT sign, arraySort(spans) AS sorted, callees,
      arrayMap(s -> s.service, ends) AS services,
      arrayFirstIndex(s -> NOT s.receives AND s.kind IN (${client}, ${producer}), ends) AS sender,
      arrayFirstIndex(s -> NOT s.receives, ends) AS other_end,
      greatest(1, arrayFirstIndex(s -> s.receives, ends)) AS receiver,
      arrayMap(c -> multiIf(
        c.3, if(sender > 0, sender, other_end),
        has(services, c.1), indexOf(services, c.1),
        receiver), callees) AS callers,
      arrayDistinct(arrayFilter((at, c) -> c.2 OR services[at] != c.1, callers, callees)) AS answered
    FROM (${byCaller})`;

  const spanCells = `arrayMap(s ->
    (${Part.Operations}, s.minute, s.service, s.operation, '', s.kind, s.bucket, s.failed), sorted)`;
  // A call through a queue keeps its edge to the queue.
  const peerCells = `arrayMap(s -> if(s.kind = ${consumer},
      (${Part.Edges}, s.minute, '', s.peer, s.service, toUInt8(s.peer_type * 4), s.bucket, s.failed),
      (${Part.Edges}, s.minute, '', s.service, s.peer, s.peer_type, s.bucket, s.failed)),
    arrayFilter((s, at) -> s.peer != '' AND (s.kind IN (${producer}, ${consumer}) OR NOT has(answered, at)),
      sorted, arrayEnumerate(sorted)))`;
  const callCells = `arrayFilter((cell, at) -> at > 0 AND cell.4 != cell.5,
    arrayMap((c, at) -> (${Part.Edges}, c.4, '', services[at], c.1, 0, c.5, c.6), callees, callers),
    callers)`;

  return `
    SELECT cell.1 AS part, cell.2 AS minute, cell.3 AS service, cell.4 AS name, cell.5 AS other_name,
      cell.6 AS variant, sum(sign) AS calls, sum(sign * cell.8) AS errors,
      sumMap([cell.7], [toInt64(sign)]) AS durations
    FROM (${joined}) ARRAY JOIN arrayConcat(${spanCells}, ${peerCells}, ${callCells}) AS cell
    GROUP BY ALL
    HAVING notEmpty(durations.1) OR errors != 0`;
}
