import type { JSX } from 'preact';

interface FieldProps {
  /** Also the id of the control, and its place in the form's grid. */
  name: string;
  label: string;
  value: string;
  onChange: (value: string) => void;
}

interface TextProps extends FieldProps {
  placeholder?: string;
  problem?: string;
}

export type Choice = readonly [value: string, label: string];

interface PickerProps extends FieldProps {
  choices: readonly Choice[];
  disabled?: boolean;
}

export function TextField(props: TextProps): JSX.Element {
  const { name, label, value, onChange, placeholder, problem } = props;
  return (
    <div class="field" style={{ gridArea: name }}>
      <label for={name}>{label}</label>
      <input
        id={name}
        value={value}
        placeholder={placeholder}
        autocomplete="off"
        spellcheck={false}
        aria-invalid={problem !== undefined}
        aria-describedby={problem && `${name}-problem`}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
      {problem && (
        <p id={`${name}-problem`} class="field-problem" role="alert">
          {problem}
        </p>
      )}
    </div>
  );
}

export function Picker(props: PickerProps): JSX.Element {
  const { name, label, value, onChange, choices, disabled } = props;
  // A link may name what the list lacks. The picker must still show what is searched for.
  const listed = choices.some(([choice]) => choice === value);
  return (
    <div class="field" style={{ gridArea: name }}>
      <label for={name}>{label}</label>
      <select
        id={name}
        value={value}
        disabled={disabled}
        onChange={(event) => onChange(event.currentTarget.value)}
      >
        {(listed ? choices : [...choices, [value, value]]).map(([choice, text]) => (
          <option key={choice} value={choice}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}
