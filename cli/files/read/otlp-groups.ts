import { newResource, newScope, type Resource, type Scope } from '../../../proto/span';
import { type AddSpan, holdingSpans } from './held-spans';

// OTLP's two levels of groups, for both of its encodings. `read` hands over the group's spans, and
// returns what they have in common. Until then they share a blank, which is cheap to hold.

const [NO_RESOURCE, NO_SCOPE] = [newResource(), newScope()];

export function resourceGroup(add: AddSpan, read: (add: AddSpan) => Promise<Resource>) {
  return holdingSpans(async (hold) => {
    const resource = await read(hold);
    return (span) => add(Object.assign(span, { resource }));
  });
}

export function scopeGroup(add: AddSpan, read: (add: AddSpan) => Promise<Scope>) {
  return holdingSpans(async (hold) => {
    const blanks = { resource: NO_RESOURCE, scope: NO_SCOPE };
    const scope = await read((span) => hold(Object.assign(span, blanks)));
    return (span) => add(Object.assign(span, { scope }));
  });
}
