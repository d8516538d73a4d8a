import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';

/** The most names that a `Picker` is given to list. */
export const MAX_CHOICES = 2000;

export type Choice = readonly [value: string, label: string];

interface PickerProps {
  /** Also the id of the control. */
  name: string;
  label: string;
  value: string;
  choices: readonly Choice[];
  disabled?: boolean;
  onChange: (value: string) => void;
}

export function Picker(props: PickerProps): JSX.Element {
  const { name, label, value, onChange, choices, disabled } = props;
  // A link may name what the list lacks. The picker must still show what is asked for.
  const listed = choices.some(([choice]) => choice === value);
  return (
    <div class="field">
      <label for={name}>{label}</label>
      <select
        id={name}
        value={value}
        disabled={disabled}
        onChange={(event) => onChange(event.currentTarget.value)}
      >
        {(listed ? choices : [...choices, [value, value]]).map(([choice, text]) => (
          <option key={choice} value={choice}>
            {clipped(text)}
          </option>
        ))}
      </select>
    </div>
  );
}

type SwitchProps = Pick<PickerProps, 'label' | 'value' | 'choices' | 'onChange'>;

/** A few choices side by side, such as the ways to show or to sort something. */
export function Segments({ label, value, choices, onChange }: SwitchProps): JSX.Element {
  return (
    <fieldset class="segments" aria-label={label}>
      {choices.map(([choice, text]) => (
        <button
          key={choice}
          type="button"
          aria-pressed={choice === value}
          onClick={() => onChange(choice)}
        >
          {text}
        </button>
      ))}
    </fieldset>
  );
}
