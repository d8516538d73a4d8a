import express, { type Router } from 'express';
import type { TraceReader } from '../../store/store';

/** Under `/api`. An error that is thrown is answered in Jaeger's envelope. */
export function transferRoutes(_reader: TraceReader): Router {
  return express.Router();
}
