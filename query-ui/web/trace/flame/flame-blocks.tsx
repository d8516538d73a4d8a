import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { largestOf } from '../../../../analysis/aggregate';
import { durationUsOf } from '../../../../analysis/span-facts';
import type { SpanNode } from '../../../../analysis/tree';
import { useShortcuts } from '../../keys/shortcuts';
import { groupOf } from '../self-time/columns';
import { FlameBlock } from './flame-block';
import { type Frame, nodesOf } from './frames';
import { layOut, neighbourOf } from './layout';

interface Props {
  /** Siblings, which get the whole width. */
  top: readonly Frame[];
  selfUs: Float64Array;
  onZoom: (frames: readonly Frame[]) => void;
  onOpen: (node: SpanNode) => void;
}

export function FlameBlocks({ top, selfUs, onZoom, onOpen }: Props): JSX.Element {
  const layout = useMemo(() => layOut(top), [top]);
  const { blocks, isCut } = layout;
  const groups = useMemo(
    () => blocks.map(({ frames }) => groupOf(nodesOf(frames), selfUs)),
    [blocks],
  );
  const [focused, setFocused] = useState(blocks[0]);
  const cursor = Math.max(0, blocks.indexOf(focused));
  const graph = useRef<HTMLFieldSetElement>(null);
  const focus = (index: number): void => graph.current?.querySelectorAll('button')[index]?.focus();

  // A zoom takes away the button that asked for it.
  useLayoutEffect(() => {
    graph.current?.parentElement?.scrollTo(0, 0);
    if (document.activeElement?.matches('body, main, .flame-block')) focus(0);
  }, [top]);

  // So does closing the details from within them.
  useLayoutEffect(() => {
    if (document.activeElement === document.body) focus(cursor);
  });

  useShortcuts('Flame graph', [
    { keys: 'ArrowUp ArrowDown', description: 'Caller, widest callee' },
    { keys: 'ArrowLeft ArrowRight', description: 'Frame beside' },
    { keys: 'Enter', description: 'Zoom into the frame' },
    {
      keys: 'o',
      description: "Open the frame's longest span",
      run: () => onOpen(largestOf(groups[cursor].nodes, durationUsOf)),
    },
  ]);

  function onKeyDown(event: KeyboardEvent): void {
    if (!event.key.startsWith('Arrow') || event.altKey || event.metaKey) return;
    event.preventDefault();
    const neighbour = neighbourOf(layout, blocks[cursor], event.key);
    if (neighbour) focus(blocks.indexOf(neighbour));
  }

  return (
    <div class="groups">
      <fieldset
        ref={graph}
        class="flame-blocks"
        aria-label="Flame graph"
        style={{ '--rows': String(blocks[blocks.length - 1].row + 1) }}
        onKeyDown={onKeyDown}
      >
        {blocks.map((block, index) => (
          <FlameBlock
            key={groups[index].nodes[0].index}
            block={block}
            group={groups[index]}
            isCursor={index === cursor}
            onFocus={() => setFocused(block)}
            onZoom={() => onZoom(block.frames)}
          />
        ))}
      </fieldset>
      {isCut && <p class="note">The calls go deeper. Zoom into a frame to see what is below it.</p>}
    </div>
  );
}
