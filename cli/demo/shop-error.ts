import type { NextFunction, Request, Response } from 'express';

/** Becomes the status of the answer. */
export class ShopError extends Error {
  override readonly name = 'ShopError';

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Express knows an error handler by its four parameters. */
export function sendError(
  error: Error,
  _request: Request,
  response: Response,
  _next: NextFunction,
): void {
  response.status(error instanceof ShopError ? error.status : 500).json({ message: error.message });
}
