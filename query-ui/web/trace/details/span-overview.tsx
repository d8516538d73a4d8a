import type { JSX } from 'preact';
import { formatDuration } from '../../../../analysis/format';
import { errorMessageOf } from '../../../../analysis/measures/error-message';
import { tagText } from '../../../../analysis/span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../../../../analysis/tree';
import { fieldTermOf } from '../../../../query-language/print';
import type { LinkSubject } from '../../../api/links/placeholders';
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
  const { span, process } = node;
  const [copied, copy] = useCopy();
  const problem = node.failed && errorMessageOf(node);
  const similar = searchReaching(
    span.startTime,
    `${fieldTermOf('service', process.serviceName)} ${fieldTermOf('operation', span.operationName)}`,
  );
  return (
    <>
      <Facts
        facts={{
          Duration: formatDuration(span.duration),
          'Self time': formatDuration(selfUs),
          'Starts at': formatDuration(span.startTime - tree.startUs),
          'Span id': <code class="id">{span.spanID}</code>,
        }}
      />
      <div class="action-row">
        <OutsideLinks subject={subjectOf(tree, node)} />
        {similar && (
          <Link class="action" href={similar} title="Search for this service and operation">
            Find similar
          </Link>
        )}
        <button type="button" class="action" aria-live="polite" onClick={() => copy(span.spanID)}>
          {copied ?? 'Copy span id'}
        </button>
      </div>
      {problem && <p class="note problem">{problem}</p>}
      {node.detached && <p class="note">{DETACHMENT_NOTES[node.detached].long}</p>}
    </>
  );
}

function subjectOf({ traceId }: TraceTree, node: SpanNode): LinkSubject {
  const { span, process } = node;
  return {
    traceId,
    startUs: span.startTime,
    endUs: endUsOf(node),
    span: {
      spanId: span.spanID,
      service: process.serviceName,
      operation: span.operationName,
      attribute: (key) => tagText(span.tags, [key]) ?? tagText(process.tags, [key]),
    },
  };
}
