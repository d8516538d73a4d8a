import type { JSX } from 'preact';
import { formatDuration, formatShare } from '../../../../analysis/format';
import { operationText, ServiceName, serviceColour } from '../../display/names';
import { meanUs, type Row } from './columns';

interface Props {
  row: Row;
  isByService: boolean;
  isChosen: boolean;
  /** The self time of all rows together. */
  wholeUs: number;
  /** That of the row with the most, whose bar is full. */
  mostUs: number;
  onChoose: () => void;
}

export function SelfTimeRow(props: Props): JSX.Element {
  const { row, isByService, isChosen, wholeUs, mostUs, onChoose } = props;
  const share = wholeUs > 0 ? row.selfUs / wholeUs : 0;
  const service = <ServiceName name={row.service} />;
  return (
    <tr aria-current={isChosen}>
      {!isByService && <td class="one-line">{service}</td>}
      <th scope="row">
        <div class="named">
          <button
            type="button"
            class="link one-line"
            title={isByService ? row.service : row.operation}
            aria-expanded={isChosen}
            onClick={onChoose}
          >
            {isByService ? service : operationText(row.operation)}
          </button>
        </div>
      </th>
      <td class="number">{row.nodes.length.toLocaleString('en')}</td>
      <td class={row.errorCount > 0 ? 'number failed' : 'number quiet'}>
        {row.errorCount > 0 ? row.errorCount.toLocaleString('en') : '–'}
      </td>
      <td class="number">{formatDuration(meanUs(row))}</td>
      <td class={row.criticalUs > 0 ? 'number' : 'number quiet'}>
        {row.criticalUs > 0 ? formatDuration(row.criticalUs) : '–'}
      </td>
      <td class="number">
        <div class="self-share">
          <span
            class="share-bar"
            style={{
              '--share': `${(row.selfUs / (mostUs || 1)) * 100}%`,
              '--service': serviceColour(row.service),
            }}
          />
          <span class="quiet">{formatShare(share)}</span>
          {formatDuration(row.selfUs)}
        </div>
      </td>
    </tr>
  );
}
