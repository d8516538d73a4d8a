/** As it is sent, and again once unpacked. The web app checks it too, to spare an upload. */
export const MAX_FILE_BYTES = 128 * 2 ** 20;

/** @param excess what the file has too much of */
export function tooLargeToView(excess = `it is over ${MAX_FILE_BYTES / 2 ** 20} MiB`): string {
  return `${excess}, which is too much to view. Store it with "spanline import", which takes any size`;
}
