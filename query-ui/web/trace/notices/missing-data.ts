import type { Finding } from '../../../../analysis/findings';
import { formatCount } from '../../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { CUT_WARNING_START, SHORTENED_WARNING, warningsOf } from '../../../../proto/warnings';

/** One way in which what is shown is less than the trace. */
export interface MissingData {
  readonly title: string;
  readonly text: string;
  /** The spans that it concerns, as indexes in `TraceTree.nodes`. */
  readonly nodes: readonly number[];
}

/** The page shows these above the other findings, where no "2 more" can hide them. */
export function isAboutMissingData({ kind }: Finding): boolean {
  return kind === 'truncated' || kind === 'missing-parent';
}

/** @param isStored false for a trace from a file, which no setting here makes whole */
export function missingDataOf(
  tree: TraceTree,
  findings: readonly Finding[],
  isStored: boolean,
): MissingData[] {
  const missing = findings.filter(isAboutMissingData).map(({ kind, text, spans }): MissingData => {
    if (kind === 'missing-parent') {
      return { title: 'Spans are missing.', text, nodes: spans.map(({ node }) => node) };
    }
    const advice = isStored
      ? `Raise --max-result-spans and --max-result-memory, or run "spanline export ${tree.traceId}".`
      : 'The file was saved that way.';
    return { title: 'This trace is truncated.', text: `${text} ${advice}`, nodes: [] };
  });

  const shortened = nodesWithWarning(tree, SHORTENED_WARNING);
  if (shortened.length > 0) {
    missing.push({
      title: `Only part of ${formatCount(shortened.length, 'span')} was read.`,
      text: `Attributes, events or links may be left out.${isStored ? ' Raise --max-result-memory.' : ''}`,
      nodes: shortened,
    });
  }
  const cut = nodesWithWarning(tree, CUT_WARNING_START);
  if (cut.length > 0) {
    missing.push({
      title: `The collector truncated ${formatCount(cut.length, 'span')}.`,
      text: "A warning in a span's details names the limit.",
      nodes: cut,
    });
  }
  return missing;
}

function nodesWithWarning({ nodes }: TraceTree, start: string): number[] {
  const warns = ({ span }: SpanNode): boolean =>
    warningsOf(span).some((warning) => warning.startsWith(start));
  return nodes.filter(warns).map(({ index }) => index);
}
