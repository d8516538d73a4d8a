import type { FunctionComponent } from 'preact';
import { useRef } from 'preact/hooks';
import { fetchCaller } from '../api/caller';
import { useRequest } from '../api/use-request';
import { Loading, Notice, Recovery } from './notice';

/** A view whose code is fetched when it is first shown, so that the first page stays small. */
export function lazyPage<Props extends object>(
  load: () => Promise<FunctionComponent<Props>>,
): FunctionComponent<Props> {
  let Loaded: FunctionComponent<Props> | undefined;
  return (props) => {
    const hasMetOutage = useRef(false);
    const { error } = useRequest('', async () => {
      Loaded ??= await load().catch(async (failure) => {
        // An import does not tell why it failed, and a browser may not try the same one again.
        await fetchCaller().catch((cause) => {
          hasMetOutage.current = true;
          throw cause;
        });
        if (hasMetOutage.current) location.reload();
        throw failure;
      });
    });
    if (Loaded) return <Loaded {...props} />;
    if (!error) return <Loading>Loading…</Loading>;
    return (
      <Notice title="This page could not be loaded" problem={error.message}>
        {error.status === undefined && <p>The server may have been upgraded.</p>}
        <p class="actions">
          <button type="button" onClick={() => location.reload()}>
            Reload
          </button>
          <Recovery error={error} />
        </p>
      </Notice>
    );
  };
}
