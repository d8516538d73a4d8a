import type { FunctionComponent } from 'preact';
import { fetchCaller } from '../api/caller';
import { useIsSignedOut } from '../api/request';
import { useRequest } from '../api/use-request';
import { Loading, Notice } from '../display/notice';

/** A view whose code is fetched when it is first shown, so that the first page stays small. */
export function lazyPage<Props extends object>(
  load: () => Promise<FunctionComponent<Props>>,
): FunctionComponent<Props> {
  let Loaded: FunctionComponent<Props> | undefined;
  return (props) => {
    const { error } = useRequest('', async () => {
      Loaded ??= await load().catch(async (failure) => {
        await fetchCaller(); // an import does not tell that it met a 401
        throw failure;
      });
    });
    const isSignedOut = useIsSignedOut();
    if (Loaded) return <Loaded {...props} />;
    if (!error) return <Loading>Loading…</Loading>;
    return (
      <Notice
        title="This page could not be loaded"
        problem={isSignedOut ? 'You are signed out.' : error.message}
      >
        {!isSignedOut && <p>The server may be down, or may have been upgraded.</p>}
        <button type="button" onClick={() => location.reload()}>
          Reload
        </button>
      </Notice>
    );
  };
}
