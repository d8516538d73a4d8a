import type { JSX } from 'preact';
import { type Caps, capNotes } from '../../../analysis/graph/cap-notes';
import { Notice } from '../display/notice';
import { labelOf } from '../time/range-picker';
import { ANY_TIME, fixedRange, isFixed, type TimeRange } from '../time/time-range';
import type { Interval } from './trace-searches';

interface Props {
  caps: Caps;
  notes?: readonly string[];
  asked: TimeRange;
  counted: Interval;
}

/** A range that is typed ends with the last microsecond of a second. */
const UNNOTICED_US = 1e6;

/** Where counts are not quite what was asked for. */
export function CountNotes({ caps, notes = [], asked, counted }: Props): JSX.Element | null {
  const all = [...rangeNotes(asked, counted), ...capNotes(caps), ...notes];
  return all.length > 0 ? <p class="note">{all.join(' ')}</p> : null;
}

function rangeNotes(asked: TimeRange, { startUs, endUs }: Interval): string[] {
  const isOver = asked.end !== '' && endUs <= Date.now() * 1000;
  const range = fixedRange(startUs, endUs - 1);
  const covered = labelOf(isOver ? range : { ...range, end: '' });
  if (asked.lookback === ANY_TIME || (isFixed(asked) && Number(asked.start) === 0)) {
    return [`This covers ${covered}, since there are no earlier counts.`];
  }
  const isWidened =
    Number(asked.start) - startUs >= UNNOTICED_US ||
    (isOver && endUs - 1 - Number(asked.end) >= UNNOTICED_US);
  return isWidened
    ? [`Counts go by whole minutes or longer steps, so this covers ${covered}.`]
    : [];
}

/** For an empty answer whose notes say that some spans may be of the chosen environment. */
export function UncountedEnvironment(): JSX.Element {
  return (
    <Notice title="Nothing is counted under this environment in this time range">
      <p>
        Choose “All environments” at the top of the page to include the spans of the note above.
      </p>
    </Notice>
  );
}
