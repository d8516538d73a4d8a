import { describeMessage, percent } from '../../../analysis/explain/describe';
import type { Cause, Explanation, Share } from '../../../analysis/explain/explanation';
import { formatDuration } from '../../../analysis/format';
import { asPlainText } from '../../../service/plain-text';
import { cell, fitted, wrapped } from '../../terminal/columns';
import type { Colour, Paint } from '../../terminal/output';

const MAX_BAR_WIDTH = 40;
/** What stands beside a bar: the indent, the name, the percentage and the counts. */
const BESIDE_BAR = 32;
const EXAMPLES_SHOWN = 2;

export function* explanationLines(
  explanation: Explanation,
  width: number,
  paint: Paint,
): Generator<string> {
  const { by, summary, causes, extraTime, origins, notes } = explanation;
  yield* wrapped(summary, width);
  for (const [index, cause] of causes.entries()) {
    yield '';
    for (const [row, line] of wrapped(cause.sentence, width - 3).entries()) {
      yield (row === 0 ? `${index + 1}.`.padEnd(3) : '   ') + paint('bold', line);
    }
    yield barLine(by, cause.group, 'red', width, paint);
    yield barLine('others', cause.others, 'blue', width, paint);
    yield* leadLines(cause, width, paint);
  }

  if (extraTime.length > 0) yield* ['', paint('bold', 'Where the extra time goes, per slow trace')];
  for (const { service, operation, extraUs, share } of extraTime) {
    const figures = `${cell(`+${formatDuration(extraUs)}`, 10, 'right')} ${cell(percent({ count: share, of: 1 }), 5, 'right')}`;
    yield `${figures}  ${fitted(`${service}: ${operation}`, width - 18)}`;
  }
  if (origins.length > 0) yield* ['', paint('bold', 'Where the failures begin')];
  for (const origin of origins) {
    const { service, operation, group } = origin;
    const message = describeMessage(origin);
    const location = `${service}: ${operation}${message ? ` (${message})` : ''}`;
    yield `${cell(percent(group), 7, 'right')}  ${fitted(location, width - 9)}`;
  }

  if (notes.length > 0) yield '';
  for (const line of notes.flatMap((note) => wrapped(note, width))) yield paint('dim', line);
}

function barLine(name: string, share: Share, colour: Colour, width: number, paint: Paint): string {
  const length = Math.min(MAX_BAR_WIDTH, width - BESIDE_BAR);
  const filled = Math.min(length, Math.round((length * share.count) / Math.max(1, share.of)));
  const bar = paint(colour, '█'.repeat(filled)) + paint('dim', '·'.repeat(length - filled));
  const counts = fitted(`${share.count} of ${share.of}`, 14);
  return `   ${cell(name, 7)} ${bar} ${cell(percent(share), 4, 'right')}  ${counts}`;
}

/** What is to be copied is never cut. */
function* leadLines(
  { related, query, examples }: Cause,
  width: number,
  paint: Paint,
): Generator<string> {
  for (const [index, { label }] of related.entries()) {
    yield `   ${paint('dim', cell(index === 0 ? 'also' : '', 7))} ${fitted(label, width - 11)}`;
  }
  const quoted = `'${query.replaceAll("'", "'\\''")}'`;
  yield `   ${paint('dim', 'find   ')} spanline search ${asPlainText(quoted)}`;
  yield `   ${paint('dim', 'such as')} ${asPlainText(examples.slice(0, EXAMPLES_SHOWN).join(' '))}`;
}
