import type { JSX } from 'preact';
import type { CallPath } from '../../../../analysis/compare/call-paths';
import { callDifference } from '../../../../analysis/compare/compare';
import { formatDifference } from '../../../../analysis/compare/describe';
import { formatCount } from '../../../../analysis/format';
import { SIDES } from '../side';
import { errorDifference, totalDifferenceUs } from './shown-paths';

/** @param noiseUs up to this size, it gets no colour */
export function Difference({ us, noiseUs = 0 }: { us: number; noiseUs?: number }): JSX.Element {
  const tone = Math.abs(us) <= noiseUs ? 'quiet' : us > 0 ? 'slower' : 'faster';
  return <span class={tone}>{formatDifference(us)}</span>;
}

export interface DurationScale {
  /** What a bar of full length stands for. */
  readonly longestUs: number;
  readonly noiseUs: number;
}

export function DurationCells(props: DurationScale & { path: CallPath }): JSX.Element {
  const { path, longestUs, noiseUs } = props;
  return (
    <>
      <span class="paired-bars" aria-hidden="true">
        {SIDES.map((side) => (
          <span
            key={side}
            class={path[side] && `side-${side}`}
            style={{ width: `${(100 * (path[side]?.totalUs ?? 0)) / longestUs}%` }}
          />
        ))}
      </span>
      <span class="amount">
        <span class="unseen">difference </span>
        <Difference us={totalDifferenceUs(path)} noiseUs={noiseUs} />
      </span>
      <span class="amount">
        {path.differenceUs !== 0 && (
          <>
            <span class="unseen">arose here </span>
            <Difference us={path.differenceUs} noiseUs={noiseUs} />
          </>
        )}
      </span>
    </>
  );
}

export function StructureCell({ path }: { path: CallPath }): JSX.Element {
  const [calls, errors] = [callDifference(path), errorDifference(path)];
  return (
    <span class="path-change one-line">
      {!path.a && <span class="added">Added</span>}
      {!path.b && <span class="removed">Removed</span>}
      {path.a && path.b && calls !== 0 && <span class="recounted">{signed(calls, 'call')}</span>}
      {errors !== 0 && (
        <span class={errors > 0 ? 'slower' : 'faster'}>{signed(errors, 'error')}</span>
      )}
    </span>
  );
}

function signed(count: number, noun: string): string {
  return `${count > 0 ? '+' : '−'}${formatCount(Math.abs(count), noun)}`;
}
