import type { JSX } from 'preact';
import './sort-heading.css';

interface Props {
  title: string;
  /** For styles, as `data-column`. */
  name?: string;
  isNumber: boolean;
  /** Only for the column that the table is sorted by. */
  order?: 'ascending' | 'descending';
  onSort: () => void;
}

export function SortHeading({ title, name, isNumber, order, onSort }: Props): JSX.Element {
  return (
    <th scope="col" class={isNumber ? 'number' : undefined} data-column={name} aria-sort={order}>
      <button type="button" class="link sort" onClick={onSort}>
        {title}
      </button>
    </th>
  );
}
