import type { JSX } from 'preact';
import type { Explanation } from '../../../../analysis/explain/explanation';
import { percent } from '../../../../analysis/explain/wording';
import { clipped, formatDuration, formatShare } from '../../../../analysis/format';
import { operationText } from '../../display/operation-text';
import { ServiceName } from '../../display/service-name';
import { Link } from '../../navigation/link';

interface Props {
  explanation: Explanation;
  narrowedTo: (query: string) => string;
}

/** Where to look, which is known even when no cause is. */
export function Whereabouts({ explanation, narrowedTo }: Props): JSX.Element | null {
  const places = [
    ...explanation.extraTime.map((place) => ({
      ...place,
      figure: formatShare(place.share),
      detail: `${formatDuration(place.extraUs)} more in a slow trace`,
    })),
    ...explanation.origins.map((place) => ({
      ...place,
      figure: percent(place.group),
      detail: place.message ?? '',
    })),
  ];
  if (places.length === 0) return null;
  return (
    <div class="whereabouts">
      <h3>
        {explanation.by === 'slow' ? 'Where the extra time goes' : 'Where the failures begin'}
      </h3>
      {places.map(({ service, operation, query, figure, detail }) => (
        <p key={query}>
          <strong>{figure}</strong>
          <span class="one-line">
            <ServiceName name={service} />
            <Link href={narrowedTo(query)}>{operationText(operation)}</Link>
            <span class="quiet">{clipped(detail)}</span>
          </span>
        </p>
      ))}
    </div>
  );
}
