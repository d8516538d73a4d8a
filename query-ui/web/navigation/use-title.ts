import { useEffect } from 'preact/hooks';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Spanline`;
    return () => {
      document.title = 'Spanline';
    };
  }, [title]);
}
