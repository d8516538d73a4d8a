import { deployText, locationText, verdictText } from '../../../analysis/deploys/describe';
import type {
  Regression,
  RegressionsAnswer,
  VersionFigures,
} from '../../../analysis/deploys/regression-types';
import { formatCount, formatDuration, formatTime } from '../../../analysis/format';
import { shortTraceId } from '../../../proto/ids';
import { asPlainText } from '../../../service/plain-text';
import { wrapped } from '../../terminal/columns';
import type { Screen } from '../../terminal/output';

const MARGIN = '   ';

export function* regressionLines(answer: RegressionsAnswer, screen: Screen): Generator<string> {
  const { paint, width } = screen;
  for (const [index, regression] of answer.regressions.entries()) {
    yield* linesOf(regression, index, screen);
    yield '';
  }
  yield paint('dim', 'DEPLOYS');
  for (const deploy of answer.deploys) {
    yield* wrapped(
      `${formatTime(deploy.startUs)} ${deployText(deploy)}. ${verdictText(deploy)}.`,
      width,
    );
  }
  if (answer.notes.length > 0) yield '';
  for (const line of answer.notes.flatMap((note) => wrapped(note, width))) yield paint('dim', line);
}

function* linesOf(
  regression: Regression,
  index: number,
  { paint, width }: Screen,
): Generator<string> {
  const { sentence, before, after, locations = [], examples = [] } = regression;
  const room = Math.max(20, width - MARGIN.length);
  for (const [row, line] of wrapped(`${index + 1}. ${sentence}`, room).entries()) {
    yield (row === 0 ? '' : MARGIN) + paint('bold', line);
  }
  for (const line of locations.flatMap((each) => wrapped(locationText(each), room)))
    yield MARGIN + line;
  for (const [title, figures] of [
    ['Before', before],
    ['After', after],
  ] as const) {
    for (const line of wrapped(`${title}: ${figuresText(figures)}`, room)) yield MARGIN + line;
    // Not wrapped, so that it can be copied.
    yield MARGIN + paint('dim', asPlainText(figures.query));
  }
  if (examples.length > 0) {
    yield MARGIN + paint('dim', `such as ${asPlainText(examples.map(shortTraceId).join(' '))}`);
  }
}

function figuresText({ calls, errors, p50Us, p95Us, startUs, endUs }: VersionFigures): string {
  return (
    `${formatCount(calls, 'request')}, ${errors.toLocaleString('en')} failed, p50 ${formatDuration(p50Us)}, ` +
    `p95 ${formatDuration(p95Us)}, from ${formatTime(startUs)} to ${formatTime(endUs + 1)}`
  );
}
