import type { ComponentChildren, JSX } from 'preact';
import type { CallPath } from '../../../analysis/compare/call-paths';
import { type Comparison, callDifference } from '../../../analysis/compare/compare';
import {
  formatCallPath,
  MAX_LISTED,
  mainCauses,
  summaryOfComparison,
} from '../../../analysis/compare/describe';
import { formatCount } from '../../../analysis/format';
import { Difference } from './paths/path-cells';

interface Props {
  comparison: Comparison;
  onShow: (path: CallPath) => void;
}

/** Where the difference in time arose. */
export function DurationFindings(props: Props): JSX.Element {
  const { listed, otherCount, othersUs } = mainCauses(props.comparison);
  return (
    <section class="compare-findings" aria-label="Findings">
      <div>
        <h2>
          {summaryOfComparison(props.comparison)}.
          {listed.length > 0 && <span class="quiet"> Where it arose, on the critical path:</span>}
        </h2>
        <ul>
          {listed.map((path) => (
            <Finding key={path.index} path={path} {...props}>
              <Difference us={path.differenceUs} />
            </Finding>
          ))}
          {otherCount > 0 && (
            <li>
              <Difference us={othersUs} />
              <span class="quiet">{formatCount(otherCount, 'other')}</span>
            </li>
          )}
        </ul>
      </div>
    </section>
  );
}

/** The calls that were added and removed, less those that only follow from one above. */
export function StructureFindings(props: Props): JSX.Element {
  const { added, removed } = props.comparison;
  return (
    <section class="compare-findings" aria-label="Findings">
      {added.length + removed.length === 0 && <h2>A and B make the same calls.</h2>}
      {added.length > 0 && <Changes title="Added in B" changed={added} {...props} />}
      {removed.length > 0 && <Changes title="Removed in B" changed={removed} {...props} />}
    </section>
  );
}

function Changes(props: Props & { title: string; changed: readonly CallPath[] }): JSX.Element {
  const { title, changed, ...rest } = props;
  return (
    <div>
      <h2>{title}</h2>
      <ul>
        {changed.slice(0, MAX_LISTED).map((path) => (
          <Finding key={path.index} path={path} {...rest}>
            <span>{formatCount(Math.abs(callDifference(path)), 'call')}</span>
          </Finding>
        ))}
        {changed.length > MAX_LISTED && (
          <li>
            <span />
            <span class="quiet">and {formatCount(changed.length - MAX_LISTED, 'other')}</span>
          </li>
        )}
      </ul>
    </div>
  );
}

function Finding(props: Props & { path: CallPath; children: ComponentChildren }): JSX.Element {
  const { comparison, onShow, path, children } = props;
  return (
    <li>
      {children}
      <button type="button" class="link one-line" onClick={() => onShow(path)}>
        {formatCallPath(path, comparison.paths)}
      </button>
    </li>
  );
}
