/** Stops a command with one line, which names the thing, the cause and the way out. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}
