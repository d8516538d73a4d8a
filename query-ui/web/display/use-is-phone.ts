import { useState } from 'preact/hooks';
import { useListener } from './use-listener';

/** The same width as in the style sheets. */
const PHONE = matchMedia('(max-width: 600px)');

export function useIsPhone(): boolean {
  const [isPhone, setIsPhone] = useState(PHONE.matches);
  useListener(PHONE, ['change'], () => setIsPhone(PHONE.matches));
  return isPhone;
}
