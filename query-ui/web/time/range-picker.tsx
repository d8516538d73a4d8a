import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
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
  /** Called with what the open custom range says, and with undefined when it is closed or invalid. */
  onDraft?: (range: TimeRange | undefined) => void;
}

/** In epoch microseconds, which a change of the zone leaves alone. NaN stands for an empty field. */
interface Draft {
  readonly fromUs: number;
  readonly toUs: number;
}

const [FIXED, CUSTOM] = ['fixed', 'custom'];
const HOUR_US = 3600e6;

/** It has a form of its own, so it must not stand inside another. */
export function RangePicker({ range, onChange, onDraft }: Props): JSX.Element {
  const [draft, setDraft] = useState<Draft>();
  useLayoutEffect(() => onDraft?.(draft && rangeOf(draft)), [draft]);
  useLayoutEffect(() => setDraft(undefined), [JSON.stringify(range)]);
  const choices = [...new Set([...LOOKBACKS, range.lookback])]
    .filter(Boolean)
    .map((lookback): Choice => [lookback, parseLookback(lookback)?.label ?? lookback]);
  if (isFixed(range)) choices.push([FIXED, labelOf(range)]);

  function finish(chosen?: TimeRange): void {
    setDraft(undefined);
    document.getElementById('range')?.focus();
    if (chosen) onChange(chosen);
  }
  return (
    <div class="range-picker">
      <Picker
        name="range"
        label="Time range"
        value={draft ? CUSTOM : isFixed(range) ? FIXED : range.lookback}
        choices={[...choices, [CUSTOM, 'From… to…']]}
        onChange={(lookback) => {
          setDraft(lookback === CUSTOM ? draftOf(range) : undefined);
          if (parseLookback(lookback)) onChange({ lookback, start: '', end: '' });
        }}
      />
      {draft && <CustomRange draft={draft} onInput={setDraft} onDone={finish} />}
    </div>
  );
}

function draftOf(range: TimeRange): Draft {
  const { start, end } = boundsOf(range, Date.now());
  const toUs = Number(end) || Date.now() * 1000;
  return { fromUs: Number(start) || toUs - HOUR_US, toUs };
}

function rangeOf({ fromUs, toUs }: Draft): TimeRange | undefined {
  return fromUs <= toUs ? fixedRange(fromUs, toUs) : undefined;
}

interface CustomProps {
  draft: Draft;
  onInput: (draft: Draft) => void;
  onDone: (range?: TimeRange) => void;
}

function CustomRange({ draft, onInput, onDone }: CustomProps): JSX.Element {
  const range = rangeOf(draft);
  function apply(event: Event): void {
    event.preventDefault();
    if (range) onDone(range);
  }
  return (
    <form
      class="popover custom-range"
      onSubmit={apply}
      onKeyDown={({ key }) => key === 'Escape' && onDone()}
    >
      <TimeField
        label="From"
        us={draft.fromUs}
        onInput={(us) => onInput({ ...draft, fromUs: us })}
      />
      {/* The last second is included. */}
      <TimeField
        label="To"
        us={draft.toUs}
        onInput={(us) => onInput({ ...draft, toUs: us + 999_999 })}
      />
      {!range && (
        <p role="alert">
          {draft.fromUs > draft.toUs ? 'The range ends before it begins.' : 'Fill in both times.'}
        </p>
      )}
      <div class="actions">
        <button type="submit" class="primary">
          Apply
        </button>
        <button type="button" class="link" onClick={() => onDone()}>
          Cancel
        </button>
      </div>
    </form>
  );
}

function TimeField(props: { label: string; us: number; onInput(us: number): void }): JSX.Element {
  const zone = isUtc() ? 'UTC' : 'local time';
  // The field owns its text while it is typed, and is made anew for another zone.
  return (
    <label class="field">
      {props.label} ({zone})
      <input
        key={zone}
        type="datetime-local"
        step={1}
        required
        max="2200-01-01T00:00"
        defaultValue={inputText(props.us)}
        onInput={({ currentTarget: { value } }) =>
          props.onInput(value ? Date.parse(isUtc() ? `${value}Z` : value) * 1000 : Number.NaN)
        }
      />
    </label>
  );
}

function inputText(epochUs: number): string {
  if (Number.isNaN(epochUs)) return '';
  const offsetMs = isUtc() ? 0 : new Date(epochUs / 1000).getTimezoneOffset() * 60_000;
  return new Date(epochUs / 1000 - offsetMs).toISOString().slice(0, 19);
}

export function labelOf({ start, end }: TimeRange): string {
  const until = end ? formatTimestamp(Number(end)) : 'now';
  if (!start) return `Until ${until}`;
  const from = formatTimestamp(Number(start));
  const day = from.slice(0, -'00:00:00'.length);
  return `${from} to ${until.startsWith(day) ? until.slice(day.length) : until}`;
}
