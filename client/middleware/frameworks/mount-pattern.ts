import { percentDecode } from '../../propagation/header-text';

export type Parameters = Readonly<Record<string, unknown>>;

/**
 * The pattern of a mount path, for an Express that does not say it: the part of the URL that it
 * matched, with each parameter's name in place of its value.
 *
 *     '/users/ann%20b/v2', { user: 'ann b', version: '2' } → '/users/:user/v:version'
 *
 * @param inherited the outer mount's parameters, which `mergeParams` mixes in with this one's
 */
export function guessMountPattern(
  matched: string,
  parameters: Parameters = {},
  inherited: Parameters = {},
): string {
  const entries = Object.entries(parameters);
  if (entries.length === 0) return matched;
  let rest = matched.split('/').map(percentDecode).join('/');
  let pattern = '';
  // From the right, since a name usually comes before its value: `/users/users` is `/users/:id`.
  for (const [name, parameter] of entries.reverse()) {
    const value = Array.isArray(parameter) ? parameter.join('/') : parameter;
    if (typeof value !== 'string' || value === '') continue;
    const segmentAt = `${rest}/`.lastIndexOf(`/${value}/`);
    if (segmentAt < 0 && inherited[name] === parameter) continue;
    const at = segmentAt >= 0 ? segmentAt + 1 : rest.lastIndexOf(value);
    // Better no pattern than one with a value in it.
    if (at < 0) return '/*';
    pattern = `${Array.isArray(parameter) ? '*' : ':'}${name}${rest.slice(at + value.length)}${pattern}`;
    rest = rest.slice(0, at);
  }
  return rest + pattern;
}
