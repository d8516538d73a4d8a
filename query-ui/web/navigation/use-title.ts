import { useEffect } from 'preact/hooks';
import { withControlsSpelled } from '../display/direction-controls';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${withControlsSpelled(title)} · Spanline`;
    return () => {
      document.title = 'Spanline';
    };
  }, [title]);
}
