import type { ComponentChildren, JSX } from 'preact';
import './table.css';

export interface Heading {
  readonly title: ComponentChildren;
  readonly class?: string;
  /** For styles, as `data-column`. */
  readonly name?: string;
  /** Only for the column that the table is sorted by. */
  readonly order?: 'ascending' | 'descending';
  readonly onSort?: () => void;
}

interface Props {
  class?: string;
  label?: string;
  headings: readonly Heading[];
  /** The rows. */
  children: ComponentChildren;
}

export function Table({ class: variant, label, headings, children }: Props): JSX.Element {
  return (
    <table class={variant ? `figures ${variant}` : 'figures'} aria-label={label}>
      <thead>
        <tr>
          {headings.map(({ title, class: className, name, order, onSort }) => (
            <th key={name} scope="col" class={className} data-column={name} aria-sort={order}>
              {onSort ? (
                <button type="button" class="link sort" onClick={onSort}>
                  {title}
                </button>
              ) : (
                title
              )}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

export function numberHeading(title: string): Heading {
  return { title, class: 'number' };
}
