import type { JSX } from 'preact';
import { formatCount } from '../../../analysis/format';
import type { ProcessStatus } from '../../../analysis/query-api/status';
import { describeLoss, describeRefusal, protocolName } from './labels';

export function ProtocolTable({ protocols }: Pick<ProcessStatus, 'protocols'>): JSX.Element {
  return (
    <table class="figures" aria-label="By protocol">
      <thead>
        <tr>
          <th>Protocol</th>
          <th class="number">Received</th>
          <th class="number">Dropped</th>
        </tr>
      </thead>
      <tbody>
        {protocols.map(({ protocol, receivedSpans, droppedSpans }) => (
          <tr key={protocol}>
            <th scope="row">{protocolName(protocol)}</th>
            <td class="number">{receivedSpans.toLocaleString('en')}</td>
            <td class={`number ${droppedSpans > 0 ? 'status-bad' : 'quiet'}`}>
              {droppedSpans.toLocaleString('en')}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function LossTable({ losses }: Pick<ProcessStatus, 'losses'>): JSX.Element {
  return (
    <table class="figures" aria-label="By cause">
      <thead>
        <tr>
          <th>Cause</th>
          <th>Protocol</th>
          <th class="number">Dropped</th>
        </tr>
      </thead>
      <tbody>
        {losses.map((loss) => {
          const [what, remedy] = describeLoss(loss);
          return (
            <tr key={`${loss.stage} ${loss.protocol} ${loss.cause} ${loss.unit}`}>
              <th scope="row">
                {what}. <span class="quiet">{remedy}</span>
              </th>
              <td>{protocolName(loss.protocol)}</td>
              <td class="number status-bad">{formatCount(loss.count, loss.unit)}</td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}

export function RefusalTable({ refusals }: Pick<ProcessStatus, 'refusals'>): JSX.Element {
  return (
    <table class="figures" aria-label="Refused requests">
      <thead>
        <tr>
          <th>Cause</th>
          <th class="number">Refused</th>
        </tr>
      </thead>
      <tbody>
        {refusals.map(({ cause, requests }) => {
          const [what, remedy] = describeRefusal(cause);
          return (
            <tr key={cause}>
              <th scope="row">
                {what}. <span class="quiet">{remedy}</span>
              </th>
              <td class="number status-bad">{formatCount(requests, 'request')}</td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
