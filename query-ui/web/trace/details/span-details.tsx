import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { selfTimesUs } from '../../../../analysis/self-time';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { displayAttributes, references } from '../../../../proto/jaeger/from-model';
import { eventTimeUs } from '../../../../proto/span';
import { warningsOf } from '../../../../proto/warnings';
import { ServiceName } from '../../display/names';
import { useShortcuts } from '../../keys/shortcuts';
import { Attributes, EventDetails } from './attributes';
import { FoldedList, FoldedText } from './folded';
import { ReferenceRow } from './reference';
import { SpanOverview } from './span-overview';
import './details.css';

interface Props {
  tree: TraceTree;
  node: SpanNode;
  onOpen: (node: SpanNode) => void;
  onClose: () => void;
}

export function SpanDetails({ tree, node, onOpen, onClose }: Props): JSX.Element {
  const { span, service, startUs } = node;
  const [warnings, attributes, links] = useMemo(
    () => [warningsOf(span), displayAttributes(span), references(span)],
    [span],
  );
  const selfUs = useMemo(() => selfTimesUs(tree), [tree]);
  const panel = useRef<HTMLElement>(null);
  useLayoutEffect(() => void panel.current?.scrollTo(0, 0), [node]);
  useShortcuts('Span details', [
    { keys: 'd', description: 'Move into the details', run: () => panel.current?.focus() },
    { keys: 'Escape', description: 'Close the details', run: onClose },
  ]);

  function follow(target: SpanNode): void {
    // The button that has the focus is about to go.
    panel.current?.focus();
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
      {/* The key folds long values again for each new span. */}
      <div key={node.index}>
        <h2>
          <FoldedText text={span.name} />
        </h2>
        <SpanOverview tree={tree} node={node} selfUs={selfUs[node.index]} />
        <Section title="Warnings" count={warnings.length}>
          <FoldedList items={warnings}>
            {(warning) => (
              <p class="note">
                <FoldedText text={warning} />
              </p>
            )}
          </FoldedList>
        </Section>
        <Section title="Attributes" count={attributes.length}>
          <Attributes
            tags={attributes.toSorted((a, b) => a.key.localeCompare(b.key))}
            startUs={startUs}
          />
        </Section>
        <Section title="Events" count={span.events.length}>
          <FoldedList items={span.events.toSorted((a, b) => eventTimeUs(a) - eventTimeUs(b))}>
            {(event) => <EventDetails event={event} startUs={tree.startUs} />}
          </FoldedList>
        </Section>
        <Section title="Links" count={links.length}>
          <FoldedList items={links}>
            {(reference) => <ReferenceRow {...{ tree, node, reference }} onOpen={follow} />}
          </FoldedList>
        </Section>
        <Section title="Resource" count={span.resource.attributes.length}>
          <Attributes tags={span.resource.attributes} startUs={startUs} />
        </Section>
      </div>
    </aside>
  );
}

interface SectionProps {
  title: string;
  count: number;
  children: ComponentChildren;
}

function Section({ title, count, children }: SectionProps): JSX.Element | null {
  if (count === 0) return null;
  return (
    <details open>
      <summary>
        {title} <span class="quiet">{count.toLocaleString('en')}</span>
      </summary>
      {children}
    </details>
  );
}
