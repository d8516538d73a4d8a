import { type ComponentChildren, createContext, type JSX } from 'preact';
import { useContext, useMemo } from 'preact/hooks';
import { clipped } from '../../../analysis/format';

export function ServiceName({ name }: { name: string }): JSX.Element {
  const colourOf = useContext(ServiceColours);
  return (
    <span class="service" style={{ '--service': colourOf(name) }}>
      {clipped(name)}
    </span>
  );
}

export type ColourOf = (service: string) => string;

/** As many as theme.css defines. None is red, which is kept for errors. */
const COLOURS = 12;
/** Has no factor in common with `COLOURS`, so that steps of it reach every colour. */
const STEP = 5;

/** Depends on the name alone, so it is the same on every screen, and two services may share it. */
export function serviceColour(service: string): string {
  return colourAt(usualSlotOf(service));
}

/**
 * Colours for services that are shown together, which differ as far as the palette allows. Each keeps
 * its `serviceColour`, unless one that sorts before it has that too. Then it takes a least used one.
 */
export function distinctColours(services: Iterable<string>): ColourOf {
  const names = [...new Set(services)].sort();
  const slots = new Map<string, number>();
  const uses = new Array<number>(COLOURS).fill(0);
  const assign = (name: string, slot: number): void => {
    slots.set(name, slot);
    uses[slot]++;
  };
  for (const name of names) if (uses[usualSlotOf(name)] === 0) assign(name, usualSlotOf(name));
  for (const name of names.filter((each) => !slots.has(each))) {
    const least = Math.min(...uses);
    let slot = usualSlotOf(name);
    while (uses[slot] > least) slot = (slot + STEP) % COLOURS;
    assign(name, slot);
  }
  return (service) => colourAt(slots.get(service) ?? usualSlotOf(service));
}

export const ServiceColours = createContext<ColourOf>(serviceColour);

interface ColoursProps {
  /** What is shown together. Memoize it if it is long. */
  services: readonly string[];
  children: ComponentChildren;
}

/** Gives `distinctColours` to every `ServiceName` and reader of `ServiceColours` within it. */
export function WithDistinctColours({ services, children }: ColoursProps): JSX.Element {
  const colourOf = useMemo(() => distinctColours(services), [services]);
  return <ServiceColours.Provider value={colourOf}>{children}</ServiceColours.Provider>;
}

function usualSlotOf(service: string): number {
  let hash = 0;
  for (let index = 0; index < service.length; index++) {
    hash = (hash * 31 + service.charCodeAt(index)) % 1_000_003;
  }
  return hash % COLOURS;
}

function colourAt(slot: number): string {
  return `var(--service-${slot})`;
}

/** Real traces have spans named by a line break alone, which would leave nothing to click. */
export function operationText(name: string): string {
  return clipped(name).trim() || '(no name)';
}
