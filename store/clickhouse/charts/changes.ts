import { NODE_TYPES } from '../../../analysis/graph/chart-types';
import { SpanKind } from '../../../proto/span';
import { LINKED } from '../../charts/edges';
import { Part } from '../../charts/pending-counts';
import { LINK_KIND } from '../../charts/span-ring';
import { PeerFlag } from '../schema/spans';

const { server, client, producer, consumer } = SpanKind;

/** Both ends of a call may share an id, as may a message's consumers. More than this means bad ids. */
const MAX_WITH_ONE_ID = 16;

const SPAN = `Tuple(
  service String, kind UInt8, receives UInt8, minute UInt32, bucket UInt16, failed UInt8,
  operation String, peer String, peer_type UInt8, parent UInt64, is_shared UInt8, offset_us UInt32,
  environment String, version String, duration_us Int64)`;
const CALLEE = `Tuple(
  service String, kind UInt8, receives UInt8, shares_id UInt8, minute UInt32, bucket UInt16, failed UInt8,
  peer String, peer_type UInt8, id UInt64, environment String, duration_us Int64)`;

const typeOf = (span: string): string => `bitAnd(${span}.peer_type, 3)`;
const has = (span: string, flag: PeerFlag): string => `(bitAnd(${span}.peer_type, ${flag}) != 0)`;
/** The end of an edge's cell: it has no version. */
const timedBy = (span: string): string => `${span}.environment, '', ${span}.duration_us`;
const usesQueue = (span: string): string =>
  `(${span}.kind IN (${producer}, ${consumer}) OR ${typeOf(span)} = ${NODE_TYPES.indexOf('queue')})`;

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
      operation, peer, peer_type, parent, is_shared, offset_us,
      environment, version, greatest(0, duration_us)), '${SPAN}'))) AS same_id,
      max(kind IN (${client}, ${producer}) AND NOT is_shared) AS has_sender,
      max(kind NOT IN (${server}, ${consumer}) AND NOT is_shared) AS has_other_end
    FROM (${outlines}) ARRAY JOIN if(is_new, [1], [1, -1]) AS sign
    GROUP BY sign, trace, id`;

  // Each span goes under its own id, and as a callee under the id of its caller.
  const byCaller = `
    WITH span.receives AND (has_sender OR span.is_shared AND has_other_end) AS shares_id
    SELECT sign, trace, if(is_own OR shares_id, id, span.parent) AS own_id,
      groupArrayIf(span, is_own) AS spans,
      groupArrayIf(CAST((
        span.service, span.kind, span.receives, shares_id, span.minute, span.bucket, span.failed,
        span.peer, span.peer_type, id, span.environment, span.duration_us), '${CALLEE}'), NOT is_own) AS callees
    FROM (${byId})
    ARRAY JOIN same_id AS span
    ARRAY JOIN if(shares_id OR span.parent != 0, [1, 0], [1]) AS is_own
    GROUP BY sign, trace, own_id
    HAVING notEmpty(spans)`;

  // Each list is sorted, so that a later step takes back just what an earlier one added.
  const withCallers = `
    WITH arraySlice(sorted, 1, ${MAX_WITH_ONE_ID}) AS ends
    SELECT sign, trace, own_id, arraySort(spans) AS sorted, callees,
      arrayMap(s -> s.service, ends) AS services,
      arrayFirstIndex(s -> NOT s.receives AND s.kind IN (${client}, ${producer}), ends) AS sender,
      arrayFirstIndex(s -> NOT s.receives, ends) AS other_end,
      greatest(1, arrayFirstIndex(s -> s.receives, ends)) AS receiver,
      arrayMap(c -> multiIf(
        c.shares_id, if(sender > 0, sender, other_end),
        has(services, c.service), indexOf(services, c.service),
        receiver), callees) AS callers,
      arrayMap(at -> ends[at], callers) AS parents
    FROM (${byCaller})`;

  // A level of its own, since the server plans an alias again at each use on the same level.
  const joined = `
    SELECT sign, trace, own_id, sorted, callees, callers, parents,
      arrayMap((c, p) -> c.kind != ${LINK_KIND} AND NOT ${usesQueue('p')}, callees, parents) AS requests,
      arrayMap((c, p) -> ${has('c', PeerFlag.IsAddress)} AND p.service = c.service
        AND p.peer != '' AND p.kind != ${consumer}, callees, parents) AS nested,
      arrayDistinct(arrayFilter((at, c, p, is_request, is_nested) ->
          is_request AND (c.receives OR p.service != c.service) OR is_nested AND ${has('p', PeerFlag.IsAddress)},
        callers, callees, parents, requests, nested)) AS superseded
    FROM (${withCallers})`;

  // After its outcome, a cell has a weight and a subject. A span that has only an address may be superseded both by
  // its child and by its parent, which are in different groups. So it is the subject of its own cell,
  // its parent adds the same cell with the weight -1, and their sum counts as 0 at least.
  const spanCells = `arrayMap(s ->
      (${Part.Operations}, s.minute, s.service, s.operation, '', s.kind, s.bucket, s.failed, 1, 0,
        s.environment, s.version, s.duration_us),
    arrayFilter(s -> s.kind != ${LINK_KIND}, sorted))`;
  const peerCells = `arrayMap(s -> if(s.kind = ${consumer} OR ${has('s', PeerFlag.IsRead)},
      (${Part.Edges}, s.minute, '', s.peer, s.service, toUInt8(${typeOf('s')} * 4), s.bucket, s.failed, 1, 0,
        ${timedBy('s')}),
      (${Part.Edges}, s.minute, '', s.service, s.peer, ${typeOf('s')}, s.bucket, s.failed, 1,
        if(${has('s', PeerFlag.IsAddress)}, cityHash64(trace, own_id), 0), ${timedBy('s')})),
    arrayFilter((s, at) -> s.peer != '' AND NOT has(superseded, at), sorted, arrayEnumerate(sorted)))`;
  const nestedCells = `arrayMap(c ->
      (${Part.Edges}, c.minute, '', c.service, c.peer, ${typeOf('c')}, c.bucket, c.failed, -1, cityHash64(trace, c.id),
        ${timedBy('c')}),
    arrayFilter((c, p, is_nested) -> is_nested AND NOT ${has('p', PeerFlag.IsAddress)}, callees, parents, nested))`;
  const callCells = `arrayFilter((cell, at) -> at > 0 AND cell.4 != cell.5,
    arrayMap((c, p, is_request) -> (${Part.Edges}, c.minute, '', p.service, c.service,
      if(c.kind = ${LINK_KIND}, ${LINKED}, 0), c.bucket,
      c.failed OR is_request AND p.kind = ${client} AND p.failed, 1, 0, ${timedBy('c')}), callees, parents, requests),
    callers)`;
  const weighed = `
    SELECT cell.1 AS part, cell.2 AS minute, cell.3 AS service, cell.4 AS name, cell.5 AS other_name,
      cell.6 AS variant, cell.7 AS bucket, cell.8 AS failed, cell.11 AS environment, cell.12 AS version,
      sign * greatest(0, sum(cell.9)) AS count, sign * greatest(0, sum(toFloat64(cell.9) * cell.13)) AS time_us
    FROM (${joined})
    ARRAY JOIN arrayConcat(${spanCells}, ${peerCells}, ${nestedCells}, ${callCells}) AS cell
    GROUP BY sign, part, minute, service, name, other_name, variant, bucket, failed, environment, version, cell.10`;

  return `
    SELECT part, minute, service, name, other_name, variant, environment, version,
      sum(count) AS calls, sum(count * failed) AS errors, sum(time_us) AS total_us,
      sumMap([bucket], [count]) AS durations
    FROM (${weighed})
    GROUP BY ALL
    HAVING notEmpty(durations.1) OR errors != 0 OR total_us != 0`;
}
