import type { JSX } from 'preact';

const PATHS = {
  archive: 'M2 3h12v3H2zM3 6v7h10V6M6.5 9h3',
  copy: 'M6 6h7.5v7.5H6zM10 3.5v-1H2.5V10h1',
  done: 'M3 8.5l3.5 3.5L13 4.5',
  search: 'M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0zM10.5 10.5l3 3',
  outside: 'M5 11l6-6M6 4.5h5.5V10',
};

export function Icon({ name }: { name: keyof typeof PATHS }): JSX.Element {
  return (
    <svg
      width="14"
      height="14"
      viewBox="0 0 16 16"
      fill="none"
      stroke="currentColor"
      stroke-width="1.5"
      stroke-linecap="round"
      stroke-linejoin="round"
      aria-hidden="true"
    >
      <path d={PATHS[name]} />
    </svg>
  );
}
