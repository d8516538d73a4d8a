import type { JSX } from 'preact';
import { formatCount, formatDuration } from '../../../../analysis/format';
import { nameOf } from '../../../../analysis/span-facts';
import { serviceColour } from '../../display/names';
import type { SpanGroup } from '../self-time/columns';
import type { Frame } from './frames';
import type { Block } from './layout';

interface Props {
  block: Block;
  group: SpanGroup;
  /** Only one block is a stop for Tab. The arrow keys lead to the others. */
  isCursor: boolean;
  onFocus: () => void;
  onZoom: () => void;
}

/** A narrower block has no room for a word. */
const MIN_LABELLED_WIDTH = 0.03;

export function FlameBlock({ block, group, isCursor, onFocus, onZoom }: Props): JSX.Element {
  const { frames, row, left, width } = block;
  const { nodes, errorCount, totalUs } = group;
  const { service, operation } = nameOf(nodes[0]);
  const isOne = frames.length === 1;
  return (
    <button
      type="button"
      class={errorCount > 0 ? 'flame-block failed' : 'flame-block'}
      style={{
        '--row': String(row),
        '--service': isOne ? serviceColour(service) : 'var(--edge)',
        left: `${left * 100}%`,
        width: `${width * 100}%`,
      }}
      tabIndex={isCursor ? 0 : -1}
      title={`${titleOf(frames)}, ${summaryOf(group)}`}
      onFocus={onFocus}
      onClick={onZoom}
    >
      {width >= MIN_LABELLED_WIDTH && (
        <span class="one-line">
          {isOne ? operation : titleOf(frames)}{' '}
          <small>
            {isOne && nodes.length > 1 && `×${nodes.length.toLocaleString('en')} · `}
            {formatDuration(totalUs)}
            {isOne && ` · ${service}`}
          </small>
        </span>
      )}
    </button>
  );
}

export function titleOf(frames: readonly Frame[]): string {
  if (frames.length > 1) return formatCount(frames.length, 'narrow frame');
  const { service, operation } = nameOf(frames[0].nodes[0]);
  return `${service}: ${operation}`;
}

function summaryOf({ nodes, errorCount, totalUs, selfUs }: SpanGroup): string {
  const errors = errorCount > 0 ? `, ${formatCount(errorCount, 'error')}` : '';
  const times = `${formatDuration(totalUs)} in all, ${formatDuration(selfUs)} self time`;
  return `${formatCount(nodes.length, 'span')}${errors}, ${times}`;
}
