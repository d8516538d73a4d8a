import type { ComponentChildren, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { clipped, formatCount, formatDuration } from '../../../../analysis/format';
import { statementOf, urlOf } from '../../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { operationText } from '../../display/names';
import { useFold } from '../details/folded';
import './span-list.css';

interface Props {
  tree: TraceTree;
  nodes: readonly SpanNode[];
  /** From `selfTimesUs`. */
  selfUs: Float64Array;
  /** The span whose details are shown. */
  opened?: SpanNode;
  /** What the spans have in common. */
  children: ComponentChildren;
  onOpen: (node: SpanNode) => void;
}

/** The spans behind a row or a frame, the longest first. */
export function SpanList({ tree, nodes, selfUs, opened, children, onOpen }: Props): JSX.Element {
  const sorted = useMemo(() => nodes.toSorted((a, b) => b.durationUs - a.durationUs), [nodes]);
  const [shown, more] = useFold(sorted);
  return (
    <section class="span-list" aria-label="Spans">
      <table class="figures">
        <thead>
          <tr>
            <th class="one-line">
              <strong>{formatCount(nodes.length, 'span')}</strong> {children}
            </th>
            <th class="number">Starts at</th>
            <th class="number">Self time</th>
            <th class="number">Duration</th>
          </tr>
        </thead>
        <tbody>
          {shown.map((node) => (
            <tr key={node.index} aria-current={node === opened}>
              <td>
                <div class="named">
                  <button type="button" class="link one-line" onClick={() => onOpen(node)}>
                    {operationText(node.span.name)}
                  </button>
                  {node.failed && <span class="error-badge">error</span>}
                  <span class="quiet one-line">
                    {clipped(statementOf(node) ?? urlOf(node) ?? '')}
                  </span>
                </div>
              </td>
              <td class="number">{formatDuration(node.startUs - tree.startUs)}</td>
              <td class="number">{formatDuration(selfUs[node.index])}</td>
              <td class="number">{formatDuration(node.durationUs)}</td>
            </tr>
          ))}
        </tbody>
      </table>
      {more}
    </section>
  );
}
