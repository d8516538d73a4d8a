import type { JSX } from 'preact';
import { useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks';
import { Notice } from './display/notice';
import { useVisit, type Visit } from './navigation/history';
import { lazyPage } from './navigation/lazy-page';
import { Link } from './navigation/link';
import { parseRoute, searchPath } from './navigation/routes';
import { TopBar } from './navigation/top-bar';
import { SearchPage } from './search/search-page';
import { TracePage } from './trace/trace-page';

const ComparePage = lazyPage(async () => (await import('./compare/compare-page')).ComparePage);
const FilePage = lazyPage(async () => (await import('./file/file-page')).FilePage);
const MapPage = lazyPage(async () => (await import('./map/map-page')).MapPage);
const MonitorPage = lazyPage(async () => (await import('./monitor/monitor-page')).MonitorPage);
const StatusPage = lazyPage(async () => (await import('./status/status-page')).StatusPage);

export function App(): JSX.Element {
  const visit = useVisit();
  const main = useRef<HTMLElement>(null);
  // As after loading a page: the next Tab goes to the new view, unless it has taken the focus.
  useLayoutEffect(() => {
    if (!main.current?.contains(document.activeElement)) main.current?.focus();
  }, [visit.path]);
  return (
    <>
      <TopBar visit={visit} />
      <main key={visit.path === '/' ? '/search' : visit.path} ref={main} tabIndex={-1}>
        <Page visit={visit} />
      </main>
    </>
  );
}

function Page({ visit }: { visit: Visit }): JSX.Element {
  const [crash] = useErrorBoundary();
  if (crash) {
    return (
      <Notice title="This page could not be drawn" problem={String(crash)}>
        <p>Reload it. If that does not help, please report the message above.</p>
      </Notice>
    );
  }
  const route = parseRoute(visit.path);
  switch (route.view) {
    case 'search':
      return <SearchPage visit={visit} />;
    case 'trace':
      return <TracePage traceId={route.traceId} visit={visit} />;
    case 'compare':
      return <ComparePage traceIds={route.traceIds} visit={visit} />;
    case 'file':
      return <FilePage visit={visit} />;
    case 'map':
      return <MapPage visit={visit} />;
    case 'monitor':
      return <MonitorPage visit={visit} />;
    case 'status':
      return <StatusPage />;
    case 'unknown':
      return (
        <Notice title="There is no page at this address">
          <Link href={searchPath()}>Search for traces</Link>
        </Notice>
      );
  }
}
