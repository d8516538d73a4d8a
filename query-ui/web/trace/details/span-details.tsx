import type { ComponentChildren, JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { formatDuration } from '../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { Facts } from '../../display/facts';
import { ServiceName } from '../../display/service-name';
import { DETACHMENT_NOTES } from '../detachment-notes';
import { FoldedList, FoldedText } from './folded';
import { Reference } from './reference';
import { TagList } from './tag-list';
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

  useEffect(() => {
    const onKeyDown = ({ key }: KeyboardEvent): void => {
      if (key === 'Escape') onClose();
    };
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  }, [onClose]);

  return (
    // The key folds long values again, and scrolls to the top, for each new span.
    <aside key={node.index} class="details" aria-label="Span details">
      <header>
        <ServiceName name={process.serviceName} />
        {node.failed && <span class="error-badge">error</span>}
        <button type="button" class="plain" aria-label="Close details" onClick={onClose}>
          Close
        </button>
      </header>
      <h2>
        <FoldedText text={span.operationName} />
      </h2>
      <Facts
        facts={{
          Duration: formatDuration(span.duration),
          'Starts at': formatDuration(span.startTime - tree.startUs),
          'Span id': <code class="id">{span.spanID}</code>,
        }}
      />
      {node.detached && <p class="note">{DETACHMENT_NOTES[node.detached].long}</p>}
      <Section title="Warnings" count={warnings.length}>
        <FoldedList items={warnings}>
          {(warning) => (
            <p class="note">
              <FoldedText text={warning} />
            </p>
          )}
        </FoldedList>
      </Section>
      <Section title="Tags" count={span.tags.length}>
        <TagList tags={span.tags.toSorted((a, b) => a.key.localeCompare(b.key))} />
      </Section>
      <Section title="Logs" count={span.logs.length}>
        <FoldedList items={span.logs.toSorted((a, b) => a.timestamp - b.timestamp)}>
          {({ timestamp, fields }) => (
            <div class="log">
              <p>At {formatDuration(timestamp - tree.startUs)}</p>
              <TagList tags={fields} />
            </div>
          )}
        </FoldedList>
      </Section>
      <Section title="Process" count={process.tags.length}>
        <TagList tags={process.tags} />
      </Section>
      <Section title="References" count={span.references.length}>
        <FoldedList items={span.references}>
          {(reference) => <Reference {...{ tree, node, reference, onOpen }} />}
        </FoldedList>
      </Section>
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
