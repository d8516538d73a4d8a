import { useEffect } from 'preact/hooks';
import { withControlsEscaped } from '../display/direction-controls';

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${withControlsEscaped(title)} · Spanline`;
    return () => {
      document.title = 'Spanline';
    };
  }, [title]);
}
