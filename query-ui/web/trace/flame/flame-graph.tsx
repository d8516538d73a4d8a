import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { selfTimesUs } from '../../../../analysis/self-time';
import { nameOf } from '../../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { useShortcuts } from '../../keys/shortcuts';
import { addressWith, navigate } from '../../navigation/history';
import { SpanList } from '../self-time/span-list';
import { SpanKeys } from '../state/span-keys';
import { titleOf } from './flame-block';
import { FlameBlocks } from './flame-blocks';
import { type Frame, framesNamed, mergeFrames, nameOfFrames, nodesOf } from './frames';
import './flame.css';

interface Props {
  tree: TraceTree;
  parameters: URLSearchParams;
  onOpen: (node: SpanNode) => void;
}

type Zoom = (frames?: readonly Frame[]) => void;

const NEAREST_CALLERS = 3;

export function FlameGraph({ tree, parameters, onOpen }: Props): JSX.Element {
  const selfUs = useMemo(() => selfTimesUs(tree), [tree]);
  const all = useMemo(() => mergeFrames(tree, selfUs), [tree]);
  const keys = useMemo(() => new SpanKeys(tree), [tree]);
  const name = parameters.get('frame') ?? '';
  const zoomed = useMemo(() => framesNamed(keys, all, name), [all, name]);
  const nodes = useMemo(() => nodesOf(zoomed ?? []), [zoomed]);

  const zoom: Zoom = (frames) =>
    navigate(addressWith({ frame: frames && nameOfFrames(keys, frames) }));
  const caller = zoomed?.[0].parent;
  useShortcuts('Flame graph', [
    { keys: 'Backspace', description: 'Zoom out', run: () => zoom(caller && [caller]) },
  ]);

  return (
    <div class="group-view flame">
      <header>
        {zoomed ? (
          <Callers frames={zoomed} onZoom={zoom} />
        ) : (
          <p class="quiet one-line">
            Spans are merged by call path, and parallel calls add up. Choose a frame to zoom in and
            list its spans.
          </p>
        )}
      </header>
      <FlameBlocks top={zoomed ?? all.roots} selfUs={selfUs} onZoom={zoom} onOpen={onOpen} />
      {zoomed && (
        <SpanList
          key={name}
          opened={keys.nodeOf(parameters.get('span') ?? '')}
          {...{ tree, nodes, selfUs, onOpen }}
        >
          of {titleOf(zoomed)}
        </SpanList>
      )}
    </div>
  );
}

function Callers({ frames, onZoom }: { frames: readonly Frame[]; onZoom: Zoom }): JSX.Element {
  const callers: Frame[] = [];
  let above = frames[0].parent;
  for (; above && callers.length < NEAREST_CALLERS; above = above.parent) callers.unshift(above);
  return (
    <nav class="callers" aria-label="Callers">
      <button type="button" class="link" onClick={() => onZoom()}>
        Whole trace
      </button>
      {above && <span class="quiet">{(above.nodes[0].depth + 1).toLocaleString('en')} more</span>}
      {callers.map((caller) => (
        <button
          key={caller.nodes[0].index}
          type="button"
          class="link one-line"
          title={titleOf([caller])}
          onClick={() => onZoom([caller])}
        >
          {nameOf(caller.nodes[0]).operation}
        </button>
      ))}
      <strong class="one-line">{titleOf(frames)}</strong>
    </nav>
  );
}
