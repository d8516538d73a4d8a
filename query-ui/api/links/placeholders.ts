/** The trace, or the span, that a link starts from. */
export interface LinkSubject {
  readonly traceId: string;
  readonly startUs: number;
  readonly endUs: number;
  readonly span?: {
    readonly spanId: string;
    readonly service: string;
    readonly operation: string;
    attribute(key: string): string | undefined;
  };
}

interface Placeholder {
  readonly needsSpan: boolean;
  textFor(subject: LinkSubject): string | undefined;
}

export const PLACEHOLDER_HINT =
  '{traceId}, {spanId}, {service}, {operation}, {attr:KEY}, or a time such as {startMs}, ' +
  '{endIso} or {startSec-5m}';

const TIME = /^(start|end)(Sec|Ms|Us|Iso)(?:([+-]\d{1,6})([smhd]))?$/;
const US_PER: Record<string, number> = {
  Us: 1,
  Ms: 1e3,
  Iso: 1e3,
  Sec: 1e6,
  s: 1e6,
  m: 60e6,
  h: 3600e6,
  d: 86_400e6,
};

/** @param name what stands between the braces */
export function placeholderNamed(name: string): Placeholder | undefined {
  if (name === 'traceId') return { needsSpan: false, textFor: ({ traceId }) => traceId };
  if (name === 'spanId' || name === 'service' || name === 'operation') {
    return { needsSpan: true, textFor: ({ span }) => span?.[name] };
  }
  const key = /^attr:(.+)$/.exec(name)?.[1];
  if (key) return { needsSpan: true, textFor: ({ span }) => span?.attribute(key) };
  return timeNamed(name);
}

function timeNamed(name: string): Placeholder | undefined {
  const [, edge, unit, shift = '0', shiftUnit = 's'] = TIME.exec(name) ?? [];
  if (!edge) return undefined;
  return {
    needsSpan: false,
    textFor({ startUs, endUs }: LinkSubject): string | undefined {
      // Rounded outwards, so that the range holds all of the subject.
      const [us, round] = edge === 'start' ? [startUs, Math.floor] : [endUs, Math.ceil];
      const count = round((us + Number(shift) * US_PER[shiftUnit]) / US_PER[unit]);
      // A date that is out of range has no JSON.
      return unit === 'Iso' ? (new Date(count).toJSON() ?? undefined) : String(count);
    },
  };
}
