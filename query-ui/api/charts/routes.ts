import express, { type Router } from 'express';
import type { SourceFor } from '../trace-source';

export function chartRoutes(_sourceFor: SourceFor): Router {
  return express.Router();
}
