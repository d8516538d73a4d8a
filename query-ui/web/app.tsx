import type { JSX } from 'preact';
import { useErrorBoundary, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { DamageNotice } from './api/damage-notice';
import { lazyPage } from './display/lazy-page';
import { Notice } from './display/notice';
import { type HistoryEntry, useHistoryEntry } from './navigation/history';
import { Link } from './navigation/link';
import { parseRoute, searchPath } from './navigation/routes';
import { TopBar } from './navigation/top-bar';
import { OverviewPage } from './overview/overview-page';
import { SearchPage } from './search/search-page';
import { TracePage } from './trace/trace-page';

const AlertsPage = lazyPage(async () => (await import('./alerts/alerts-page')).AlertsPage);
const ArchivePage = lazyPage(async () => (await import('./archive/archive-page')).ArchivePage);
const ComparePage = lazyPage(async () => (await import('./compare/compare-page')).ComparePage);
const ErrorsPage = lazyPage(async () => (await import('./groups/errors-page')).ErrorsPage);
const FilePage = lazyPage(async () => (await import('./file/file-page')).FilePage);
const MapPage = lazyPage(async () => (await import('./map/map-page')).MapPage);
const MonitorPage = lazyPage(async () => (await import('./monitor/monitor-page')).MonitorPage);
const RegressionsPage = lazyPage(
  async () => (await import('./regressions/regressions-page')).RegressionsPage,
);
const QueriesPage = lazyPage(async () => (await import('./groups/queries-page')).QueriesPage);
const StatusPage = lazyPage(async () => (await import('./status/status-page')).StatusPage);

export function App(): JSX.Element {
  const entry = useHistoryEntry();
  const main = useRef<HTMLElement>(null);
  // As after loading a page: the next Tab goes to the new view, unless it has taken the focus.
  useLayoutEffect(() => {
    if (!main.current?.contains(document.activeElement)) main.current?.focus();
  }, [entry.path]);
  const pageKey =
    entry.path === '/' ? `/${parseRoute(entry.path, entry.parameters).view}` : entry.path;
  // A page that only corrects its address does not load its data again, so it keeps its notice.
  const noticeKey = useMemo(() => `damage ${pageKey}`, [entry.key]);
  return (
    <>
      <TopBar entry={entry} />
      <DamageNotice key={noticeKey} />
      <main key={pageKey} ref={main} tabIndex={-1}>
        <Page entry={entry} />
      </main>
    </>
  );
}

function Page({ entry }: { entry: HistoryEntry }): JSX.Element {
  const [crash] = useErrorBoundary();
  if (crash) {
    return (
      <Notice title="This page could not be displayed" problem={String(crash)}>
        <p>Reload it. If that does not help, please report the message above.</p>
      </Notice>
    );
  }
  const route = parseRoute(entry.path, entry.parameters);
  switch (route.view) {
    case 'overview':
      return <OverviewPage entry={entry} />;
    case 'errors':
      return <ErrorsPage entry={entry} />;
    case 'queries':
      return <QueriesPage entry={entry} />;
    case 'search':
      return <SearchPage entry={entry} />;
    case 'trace':
      return <TracePage traceId={route.traceId} entry={entry} />;
    case 'archive':
      return <ArchivePage entry={entry} />;
    case 'compare':
      return <ComparePage traceIds={route.traceIds} entry={entry} />;
    case 'file':
      return <FilePage entry={entry} />;
    case 'map':
      return <MapPage entry={entry} />;
    case 'monitor':
      return <MonitorPage entry={entry} />;
    case 'regressions':
      return <RegressionsPage entry={entry} />;
    case 'alerts':
      return <AlertsPage />;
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
