import type { ComponentChildren, JSX } from 'preact';
import { formatCount, formatDuration } from '../../../analysis/format';
import type { ProcessStatus, StoreStatus } from '../../../analysis/query-api/status';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { formatMoment } from '../time/zone';
import { LossTable, ProtocolTable, RefusalTable } from './count-tables';
import { QueueLag } from './queue-lag';
import { FAULTS, formatBytes } from './wording';

const DAY_SECONDS = 86_400;

export function ProcessBooks({ process }: { process: ProcessStatus }): JSX.Element {
  const { name, protocols, losses, refusals, faults, store, queue, delivery } = process;
  const received = protocols.reduce((sum, { receivedSpans }) => sum + receivedSpans, 0);
  const dropped = protocols.reduce((sum, { droppedSpans }) => sum + droppedSpans, 0);
  return (
    <section aria-label={name}>
      <header>
        <h2>{name}</h2>
        <p class="quiet">
          Spans since it started, at {formatMoment(process.startedUs)} ·{' '}
          {formatBytes(process.memoryBytes)} of memory
        </p>
      </header>
      {faults.map((fault) => (
        <p key={fault} class="note" role="alert">
          {FAULTS[fault]}
        </p>
      ))}
      <dl class="status-totals">
        <Total name="Received" count={received} />
        {store && <Total name="Stored" count={store.storedSpans} />}
        {queue?.queuedSpans !== undefined && <Total name="Queued" count={queue.queuedSpans} />}
        {!!queue?.handedBackSpans && <Total name="Handed back" count={queue.handedBackSpans} />}
        {delivery && <Total name="Delivered" count={delivery.spans} />}
        {process.sampledOutSpans > 0 && (
          <Total name="Sampled out" count={process.sampledOutSpans} />
        )}
        <Total name="Waiting" count={process.waitingSpans} />
        <Total name="Dropped" count={dropped} isBad={dropped > 0} />
      </dl>
      {refusals.length > 0 && (
        <Part title="Refused, by cause">
          <p class="quiet">
            Requests from senders that were not read. Their spans are in no count here.
          </p>
          <RefusalTable refusals={refusals} />
        </Part>
      )}
      <Part title="By protocol">
        {protocols.length > 0 ? (
          <ProtocolTable protocols={protocols} />
        ) : (
          <p class="quiet">
            No span has come yet. Check the address that your app sends to, or{' '}
            <Link href={searchPath()}>see how to send one</Link>.
          </p>
        )}
      </Part>
      <Part title="Dropped, by cause">
        {losses.length > 0 ? (
          <LossTable losses={losses} />
        ) : (
          <p class="quiet">Nothing was dropped here, and no client has reported a loss.</p>
        )}
        {process.truncatedSpans > 0 && (
          <p class="note">
            Stored, but cut to the limits: {formatCount(process.truncatedSpans, 'span')}.
          </p>
        )}
      </Part>
      {queue && (
        <Part title="Queue">
          <QueueLag queue={queue} />
        </Part>
      )}
      {(store || delivery) && (
        <Part title="Disk">
          {store && <Disk store={store} />}
          {delivery && <p>The spool takes {formatBytes(delivery.spoolBytes)}.</p>}
        </Part>
      )}
    </section>
  );
}

function Total(props: { name: string; count: number; isBad?: boolean }): JSX.Element {
  return (
    <div class="card">
      <dt class="quiet">{props.name}</dt>
      <dd class={props.isBad ? 'status-bad' : undefined}>{props.count.toLocaleString('en')}</dd>
    </div>
  );
}

function Part(props: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <div class="status-part">
      <h3>{props.title}</h3>
      {props.children}
    </div>
  );
}

function Disk({ store }: { store: StoreStatus }): JSX.Element {
  const { bytes, maxBytes, retentionSeconds: seconds, segmentsDeletedForRoom: deleted } = store;
  const retention =
    seconds % DAY_SECONDS === 0
      ? formatCount(seconds / DAY_SECONDS, 'day')
      : formatDuration(seconds * 1e6);
  if (maxBytes === 0) {
    return (
      <p>
        {formatBytes(bytes)}.{' '}
        <span class="quiet">Spans are kept for {seconds > 0 ? retention : 'good'}.</span>
      </p>
    );
  }
  return (
    <>
      <p>
        {formatBytes(bytes)} of {formatBytes(maxBytes)}.{' '}
        <span class="quiet">
          Spans are kept {seconds > 0 && `for ${retention}, or `}until their room is needed.
        </span>
      </p>
      <div class="status-disk" style={{ '--share': Math.min(1, bytes / maxBytes) }} />
      {deleted > 0 && (
        <p class="note">
          Deleted early, to make room: {formatCount(deleted, 'segment')}. Raise --max-disk to keep
          spans for longer.
        </p>
      )}
      {store.damagedParts > 0 && (
        <p class="note">Damaged data was passed over. The log names the files.</p>
      )}
    </>
  );
}
