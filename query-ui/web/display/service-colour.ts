/** As many as theme.css defines. None is red, which is kept for errors. */
const COLOURS = 12;

/** Depends on the name alone, so a service looks the same in every trace and on every screen. */
export function serviceColour(service: string): string {
  let hash = 0;
  for (let index = 0; index < service.length; index++) {
    hash = (hash * 31 + service.charCodeAt(index)) % 1_000_003;
  }
  return `var(--service-${hash % COLOURS})`;
}
