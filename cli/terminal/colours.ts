const CODES = {
  bold: [1, 22],
  dim: [2, 22],
  red: [31, 39],
  green: [32, 39],
  yellow: [33, 39],
  blue: [34, 39],
  magenta: [35, 39],
  cyan: [36, 39],
} as const;

export type Colour = keyof typeof CODES;

/** The text must be plain already, and cut to size: see `fitted`. */
export type Paint = (colour: Colour, text: string) => string;

/** Colour on a terminal only. `FORCE_COLOR` overrides `NO_COLOR`, as it does in Node. */
export function paintFor(stream: { isTTY?: boolean }, env = process.env): Paint {
  const wanted = env.FORCE_COLOR
    ? !['0', 'false'].includes(env.FORCE_COLOR)
    : stream.isTTY && !env.NO_COLOR && env.TERM !== 'dumb';
  if (!wanted) return (_colour, text) => text;
  return (colour, text) => text && `\x1b[${CODES[colour][0]}m${text}\x1b[${CODES[colour][1]}m`;
}
