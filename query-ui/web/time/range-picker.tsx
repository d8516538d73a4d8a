import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { type Choice, Picker } from '../display/fields';
import {
  boundsOf,
  fixedRange,
  isFixed,
  LOOKBACKS,
  parseLookback,
  type TimeRange,
} from './time-range';
import { formatTimestamp, isUtc } from './zone';
import './range-picker.css';

interface Props {
  range: TimeRange;
  onChange: (range: TimeRange) => void;
}

const [FIXED, CUSTOM] = ['fixed', 'custom'];
const HOUR_US = 3600e6;

/** It has a form of its own, so it must not stand inside another. */
export function RangePicker({ range, onChange }: Props): JSX.Element {
  const [isEditing, setEditing] = useState(false);
  const choices = [...new Set([...LOOKBACKS, range.lookback])]
    .filter(Boolean)
    .map((lookback): Choice => [lookback, parseLookback(lookback)?.label ?? lookback]);
  if (isFixed(range)) choices.push([FIXED, labelOf(range)]);

  function finish(chosen?: TimeRange): void {
    setEditing(false);
    document.getElementById('range')?.focus();
    if (chosen) onChange(chosen);
  }
  return (
    <div class="range-picker">
      <Picker
        name="range"
        label="Time range"
        value={isEditing ? CUSTOM : isFixed(range) ? FIXED : range.lookback}
        choices={[...choices, [CUSTOM, 'From… to…']]}
        onChange={(lookback) => {
          setEditing(lookback === CUSTOM);
          if (parseLookback(lookback)) onChange({ lookback, start: '', end: '' });
        }}
      />
      {isEditing && <CustomRange range={range} onDone={finish} />}
    </div>
  );
}

function CustomRange(props: { range: TimeRange; onDone(range?: TimeRange): void }): JSX.Element {
  const { start, end } = boundsOf(props.range, Date.now());
  const endUs = Number(end) || Date.now() * 1000;
  const [from, setFrom] = useState(inputText(Number(start) || endUs - HOUR_US));
  const [to, setTo] = useState(inputText(endUs));
  const zone = isUtc() ? 'UTC' : 'local time';
  function apply(event: Event): void {
    event.preventDefault();
    const [fromUs, toUs] = [from, to].map((text) => Date.parse(isUtc() ? `${text}Z` : text) * 1000);
    props.onDone(fixedRange(fromUs, toUs + 999_999));
  }
  const input = { type: 'datetime-local', step: 1, required: true, max: '2200-01-01T00:00' };
  return (
    <form
      class="popover custom-range"
      onSubmit={apply}
      onKeyDown={({ key }) => key === 'Escape' && props.onDone()}
    >
      <label class="field">
        From ({zone})
        <input {...input} value={from} onInput={(event) => setFrom(event.currentTarget.value)} />
      </label>
      <label class="field">
        To ({zone})
        <input
          {...input}
          min={from}
          value={to}
          onInput={(event) => setTo(event.currentTarget.value)}
        />
      </label>
      <div class="actions">
        <button type="submit" class="primary">
          Apply
        </button>
        <button type="button" class="link" onClick={() => props.onDone()}>
          Cancel
        </button>
      </div>
    </form>
  );
}

function inputText(epochUs: number): string {
  const offsetMs = isUtc() ? 0 : new Date(epochUs / 1000).getTimezoneOffset() * 60_000;
  return new Date(epochUs / 1000 - offsetMs).toISOString().slice(0, 19);
}

function labelOf({ start, end }: TimeRange): string {
  const until = end ? formatTimestamp(Number(end)) : 'now';
  if (!start) return `Until ${until}`;
  const from = formatTimestamp(Number(start));
  const day = from.slice(0, -'00:00:00'.length);
  return `${from} to ${until.startsWith(day) ? until.slice(day.length) : until}`;
}
