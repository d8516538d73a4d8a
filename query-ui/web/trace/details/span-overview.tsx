import type { JSX } from 'preact';
import { formatDuration } from '../../../../analysis/format';
import { errorMessageOf } from '../../../../analysis/measures/failures';
import type { LinkSubject } from '../../../../analysis/query-api/link-template';
import { attributeText } from '../../../../analysis/span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../../../../analysis/tree';
import { displayAttributes } from '../../../../proto/jaeger/from-model';
import { fieldTermOf } from '../../../../query-language/print';
import { Facts } from '../../display/facts';
import { Link } from '../../navigation/link';
import { useCopy } from '../actions/copy';
import { OutsideLinks } from '../actions/outside-links';
import { DETACHMENT_NOTES } from '../detachment-notes';
import { searchReaching } from './search-for';

interface Props {
  tree: TraceTree;
  node: SpanNode;
  selfUs: number;
}

export function SpanOverview({ tree, node, selfUs }: Props): JSX.Element {
  const { span, service } = node;
  const [copied, copy] = useCopy();
  const problem = node.failed && errorMessageOf(node);
  const similar = searchReaching(
    node.startUs,
    `${fieldTermOf('service', service)} ${fieldTermOf('operation', span.name)}`,
  );
  return (
    <>
      <Facts
        facts={{
          Duration: formatDuration(node.durationUs),
          'Self time': formatDuration(selfUs),
          'Starts at': formatDuration(node.startUs - tree.startUs),
          'Span id': <code class="id">{span.spanId}</code>,
        }}
      />
      <div class="action-row">
        <OutsideLinks subject={subjectOf(tree, node)} />
        {similar && (
          <Link class="action" href={similar} title="Search for this service and operation">
            Find similar
          </Link>
        )}
        <button type="button" class="action" aria-live="polite" onClick={() => copy(span.spanId)}>
          {copied ?? 'Copy span id'}
        </button>
      </div>
      {problem && <p class="note problem">{problem}</p>}
      {node.detached && <p class="note">{DETACHMENT_NOTES[node.detached].long}</p>}
    </>
  );
}

function subjectOf({ traceId }: TraceTree, node: SpanNode): LinkSubject {
  const { span, service } = node;
  return {
    traceId,
    startUs: node.startUs,
    endUs: endUsOf(node),
    span: {
      spanId: span.spanId,
      service: service,
      operation: span.name,
      attribute: (key) =>
        attributeText(displayAttributes(span), [key]) ??
        attributeText(span.resource.attributes, [key]),
    },
  };
}
