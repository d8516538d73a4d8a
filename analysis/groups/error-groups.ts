import { clipped } from '../../proto/attribute-text';
import { parseSignature } from '../../query-language/groups/error-signature';
import type { Caller } from '../../query-language/groups/roles';
import { fieldTermOf } from '../../query-language/print';
import { formatCount } from '../format';
import { OTHERS } from '../graph/chart-types';
import type { ErrorGroup } from './answers';
import type { CountedError } from './group-types';

/** How often a service in which nothing has changed may show a new error. */
const FALSE_ALARM_RATE = 0.002;
/** A service's first moments, such as its start, say little about what is usual for it. */
const MIN_SHARE_BEFORE = 0.1;

/**
 * Every error has a first time, so that alone shows nothing. If the error had always struck the same
 * share of requests, all of its n traces would fall into the last part f of the traffic with a chance
 * of fⁿ. Each rare group has such a chance, so their number divides the threshold.
 */
function isNewError({ traffic, traceCount, rareGroupCount }: CountedError): boolean {
  if (!traffic || traffic.spansBefore <= 0) return false;
  const shareSince = traffic.spansSince / (traffic.spansBefore + traffic.spansSince);
  return (
    shareSince <= 1 - MIN_SHARE_BEFORE &&
    shareSince ** traceCount < FALSE_ALARM_RATE / Math.max(1, rareGroupCount)
  );
}

export function errorGroupOf(counted: CountedError): ErrorGroup {
  const {
    signature,
    firstVersion,
    callers,
    omittedCallerCount,
    traffic,
    rareGroupCount: _,
    ...figures
  } = counted;
  const { id, service, operation, count } = figures;
  const parts = parseSignature(signature);
  const title = titleOf(parts.type, parts.message);
  const query = [
    fieldTermOf('service', service),
    fieldTermOf('operation', operation),
    fieldTermOf('spanline.error', id),
  ].join(' ');
  const version = firstVersion && `, first in version ${firstVersion}`;
  const failure =
    parts.type || parts.message ? `with "${clipped(title, 160)}"` : 'without a message';
  return {
    ...figures,
    ...parts,
    title,
    sentence: `"${clipped(operation, 80)}" of ${clipped(service, 60)} failed ${count === 1 ? 'once' : formatCount(count, 'time')} ${failure}${version}.`,
    firstVersion: firstVersion || undefined,
    spansBefore: traffic?.spansBefore,
    isNew: isNewError(counted),
    endpoints: callers.map((caller) => ({
      ...caller,
      query: caller.endpoint === OTHERS ? null : `${query} ${callerTermsOf(caller)}`,
    })),
    omittedEndpointCount: omittedCallerCount,
    query,
  };
}

function titleOf(type: string, message: string): string {
  // An HTTP client's `error.type` is its status, which the message has already.
  const isInMessage = message.startsWith(type) || message === `HTTP ${type}`;
  if (type === '' || isInMessage) return message || 'No message';
  return message === '' ? type : `${type}: ${message}`;
}

function callerTermsOf({ endpoint, root }: Caller): string {
  return `${fieldTermOf('spanline.endpoint', endpoint)} ${fieldTermOf('spanline.root', root)}`;
}

/** Such as `POST /charge, from gateway POST /checkout`. */
export function describeEndpoint({ endpoint, root }: Caller): string {
  const own = endpoint || 'no known endpoint';
  return root === '' ? own : `${own}, from ${root}`;
}

/** The first few with their counts, and how many more there are. */
export function describeEndpoints(group: ErrorGroup, most: number): string {
  const named = group.endpoints
    .slice(0, most)
    .map((each) => `${describeEndpoint(each)} (${each.count.toLocaleString('en')})`);
  const restCount = group.endpoints.length - named.length + group.omittedEndpointCount;
  return named.concat(restCount > 0 ? `${restCount} more` : []).join('; ');
}
