import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { selfTimesUs } from '../../../../analysis/self-time';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { ServiceName } from '../../display/service-name';
import { useShortcuts } from '../../keys/shortcuts';
import { Attributes } from './attributes';
import { FoldedList, FoldedText } from './folded';
import { Reference } from './reference';
import { SpanEvent } from './span-event';
import { SpanOverview } from './span-overview';
import './details.css';

interface Props {
  tree: TraceTree;
  node: SpanNode;
  onOpen: (node: SpanNode) => void;
  onClose: () => void;
}

export function SpanDetails({ tree, node, onOpen, onClose }: Props): JSX.Element {
  const { span, process } = node;
  const warnings = span.warnings ?? [];
  const selfUs = useMemo(() => selfTimesUs(tree), [tree]);
  const panel = useRef<HTMLElement>(null);
  useLayoutEffect(() => void panel.current?.scrollTo(0, 0), [node]);
  useShortcuts('Span details', [
    { keys: 'd', does: 'Move into the details', run: () => panel.current?.focus() },
    { keys: 'Escape', does: 'Close the details', run: onClose },
  ]);

  function follow(target: SpanNode): void {
    // The button that has the focus is about to go.
    panel.current?.focus();
    onOpen(target);
  }

  return (
    <aside ref={panel} class="details" aria-label="Span details" tabIndex={-1}>
      <header>
        <ServiceName name={process.serviceName} />
        {node.failed && <span class="error-badge">error</span>}
        <button type="button" class="plain" aria-label="Close details" onClick={onClose}>
          Close
        </button>
      </header>
      {/* The key folds long values again for each new span. */}
      <div key={node.index}>
        <h2>
          <FoldedText text={span.operationName} />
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
        <Section title="Attributes" count={span.tags.length}>
          <Attributes
            tags={span.tags.toSorted((a, b) => a.key.localeCompare(b.key))}
            startUs={span.startTime}
          />
        </Section>
        <Section title="Events" count={span.logs.length}>
          <FoldedList items={span.logs.toSorted((a, b) => a.timestamp - b.timestamp)}>
            {(log) => <SpanEvent log={log} startUs={tree.startUs} />}
          </FoldedList>
        </Section>
        <Section title="Links" count={span.references.length}>
          <FoldedList items={span.references}>
            {(reference) => <Reference {...{ tree, node, reference }} onOpen={follow} />}
          </FoldedList>
        </Section>
        <Section title="Resource" count={process.tags.length}>
          <Attributes tags={process.tags} startUs={span.startTime} />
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
