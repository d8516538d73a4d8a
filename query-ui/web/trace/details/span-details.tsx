import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { formatDuration } from '../../../../analysis/format';
import { errorMessageOf } from '../../../../analysis/measures/failures';
import type { LinkSubject } from '../../../../analysis/query-api/link-template';
import { endUsOf, type SpanNode, type TraceTree } from '../../../../analysis/tree';
import { formatElapsedWithNote, timedOf } from '../../../../analysis/unfinished';
import { attributeText } from '../../../../proto/attribute-text';
import { displayAttributes, references } from '../../../../proto/jaeger/from-model';
import { ORIGINAL_ID_KEY, originalIdOf } from '../../../../proto/original-id';
import { eventTimeUs } from '../../../../proto/span';
import { warningsOf } from '../../../../proto/warnings';
import { fieldTermOf } from '../../../../query-language/print';
import { Facts } from '../../display/facts';
import { ServiceName } from '../../display/names';
import { useShortcuts } from '../../keys/shortcuts';
import { Link } from '../../navigation/link';
import { useCopy } from '../actions/copy';
import { OutsideLinks } from '../actions/outside-links';
import { BlockNotes } from '../blocks/block-notes';
import { detachmentText } from '../detachment-notes';
import { AttributeRow, EventDetails, searchReaching } from './attributes';
import { FoldedList, FoldedText, type ListProps } from './folded';
import { type AddressInFile, LinkTarget } from './link-target';
import './details.css';

interface Props {
  tree: TraceTree;
  node: SpanNode;
  selfUs: number;
  /** What the trace lacks. A phone shows it here, since it scrolls the trace's notices away. */
  missingText: string;
  addressInFile?: AddressInFile;
  onOpen: (node: SpanNode) => void;
  onClose: () => void;
}

export function SpanDetails(props: Props): JSX.Element {
  const { tree, node, selfUs, missingText, addressInFile, onOpen, onClose } = props;
  const { span, service, startUs } = node;
  const [warnings, attributes, links] = useMemo(
    () => [warningsOf(span), displayAttributes(span), references(span)],
    [span],
  );
  const panel = useRef<HTMLElement>(null);
  useLayoutEffect(() => void panel.current?.scrollTo(0, 0), [node]);
  useShortcuts('Span details', [
    { keys: 'd', description: 'Move into the details', run: () => panel.current?.focus() },
    { keys: 'Escape', description: 'Close the details', run: onClose },
  ]);

  function follow(target: SpanNode, click: MouseEvent): void {
    // The button that has the focus is about to go. Only a keyboard needs to keep its place here.
    if (click.detail === 0) panel.current?.focus();
    onOpen(target);
  }

  return (
    <aside ref={panel} class="details" aria-label="Span details" tabIndex={-1}>
      <header>
        <ServiceName name={service} />
        {node.failed && <span class="error-badge">error</span>}
        <button type="button" class="plain" aria-label="Close details" onClick={onClose}>
          Close
        </button>
      </header>
      {missingText && <p class="note details-missing">{missingText}</p>}
      {/* The key folds long values again for each new span. */}
      <div key={node.index}>
        <h2>
          <FoldedText text={span.name} />
        </h2>
        <SpanOverview tree={tree} node={node} selfUs={selfUs} />
        <BlockNotes {...{ tree, node, addressInFile }} onOpen={follow} />
        <Section title="Warnings" items={warnings}>
          {(warning) => (
            <p class="note">
              <FoldedText text={warning} />
            </p>
          )}
        </Section>
        <Section
          title="Attributes"
          items={attributes
            .filter(({ key }) => key !== ORIGINAL_ID_KEY)
            .sort((a, b) => a.key.localeCompare(b.key))}
        >
          {(tag) => <AttributeRow tag={tag} startUs={startUs} />}
        </Section>
        <Section
          title="Events"
          items={span.events.toSorted((a, b) => eventTimeUs(a) - eventTimeUs(b))}
        >
          {(event) => <EventDetails event={event} startUs={tree.startUs} />}
        </Section>
        <Section title="Links" items={links}>
          {(reference) => (
            <dl class="tag">
              <dt>{reference.childOf ? 'Child of' : 'Follows from'}</dt>
              <dd>
                <LinkTarget {...{ tree, node, reference, addressInFile }} onOpen={follow} />
              </dd>
            </dl>
          )}
        </Section>
        <Section title="Resource" items={span.resource.attributes}>
          {(tag) => <AttributeRow tag={tag} startUs={startUs} />}
        </Section>
      </div>
    </aside>
  );
}

function Section<Item>({
  title,
  ...list
}: ListProps<Item> & { title: string }): JSX.Element | null {
  if (list.items.length === 0) return null;
  return (
    <details open>
      <summary>
        {title} <span class="quiet">{list.items.length.toLocaleString('en')}</span>
      </summary>
      <FoldedList {...list} />
    </details>
  );
}

function SpanOverview({
  tree,
  node,
  selfUs,
}: Pick<Props, 'tree' | 'node' | 'selfUs'>): JSX.Element {
  const { span, service } = node;
  const spanId = originalIdOf(span);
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
          Duration: formatElapsedWithNote(timedOf(node)),
          'Self time': formatDuration(selfUs),
          'Starts at': formatDuration(node.startUs - tree.startUs),
          'Span id': <code class="id">{spanId}</code>,
        }}
      />
      <div class="action-row">
        <OutsideLinks subject={subjectOf(tree, node)} />
        {similar && (
          <Link class="action" href={similar} title="Search for this service and operation">
            Find similar
          </Link>
        )}
        <button type="button" class="action" aria-live="polite" onClick={() => copy(spanId)}>
          {copied ?? 'Copy span id'}
        </button>
      </div>
      {problem && <p class="note problem">{problem}</p>}
      {node.detached && <p class="note">{detachmentText(tree, node.detached)}</p>}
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
      spanId: originalIdOf(span),
      service,
      operation: span.name,
      attribute: (key) =>
        attributeText(displayAttributes(span), [key]) ??
        attributeText(span.resource.attributes, [key]),
    },
  };
}
