import type { JSX } from 'preact';
import { deployText, versionText } from '../../../../analysis/deploys/describe';
import type { Deploy } from '../../../../analysis/deploys/regression-types';
import { formatCount } from '../../../../analysis/format';
import { MINUTE_US } from '../../../../analysis/graph/chart-types';
import { linkTo } from '../../navigation/link';
import { regressionsPath } from '../../navigation/routes';
import { fixedRange } from '../../time/time-range';
import { formatTimestamp } from '../../time/zone';
import type { Steps } from './use-plot';

/** Of the plot's width. Deploys that are closer together share a label. */
const LABEL_SHARE = 0.2;
const MAX_IN_TITLE = 8;

/** A line at the first point of each new version, under a label that leads to its comparison. */
export function DeployMarks({
  deploys,
  steps,
}: {
  deploys: readonly Deploy[];
  steps: Steps;
}): JSX.Element {
  const { startUs, stepUs, pointCount } = steps;
  const placeOf = (deploy: Deploy): number =>
    pointCount > 1 ? Math.floor((deploy.startUs - startUs) / stepUs) / (pointCount - 1) : 0.5;
  // A label begins at its line, unless it would then leave the plot.
  const labelPlaceOf = (deploy: Deploy): number => Math.min(placeOf(deploy), 1 - LABEL_SHARE);
  const groups: Deploy[][] = [];
  for (const deploy of deploys.toReversed()) {
    const last = groups.at(-1);
    if (last && labelPlaceOf(deploy) - labelPlaceOf(last[0]) < LABEL_SHARE) last.push(deploy);
    else groups.push([deploy]);
  }
  return (
    <div class="deploy-marks" style={{ '--label-width': `${100 * LABEL_SHARE}%` }}>
      {[...new Set(deploys.map(placeOf))].map((place) => (
        <span key={place} style={{ left: `${100 * place}%` }} />
      ))}
      {groups.map((group) => (
        <Label key={group[0].startUs} deploys={group} place={placeOf(group[0])} />
      ))}
    </div>
  );
}

function Label({ deploys, place }: { deploys: readonly Deploy[]; place: number }): JSX.Element {
  const [first, last] = [deploys[0], deploys[deploys.length - 1]];
  const address = regressionsPath({
    service: deploys.every(({ service }) => service === first.service) ? first.service : '',
    ...fixedRange(first.startUs, last.startUs + MINUTE_US - 1),
  });
  const lines = deploys
    .slice(0, MAX_IN_TITLE)
    .map((deploy) => `${formatTimestamp(deploy.startUs)} ${deployText(deploy)}`);
  const text =
    deploys.length > 1 ? formatCount(deploys.length, 'deploy') : versionText(first.version);
  return (
    <a
      {...linkTo(address)}
      class="one-line"
      title={[...lines, 'Click to see what changed.'].join('\n')}
      style={place > 1 - LABEL_SHARE ? { right: 0 } : { left: `${100 * place}%` }}
    >
      {text}
    </a>
  );
}
