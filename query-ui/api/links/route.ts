import express, { type Router } from 'express';
import { send } from '../envelope';
import type { LinkTemplate } from './template';

/** Under `/api`. */
export function linksRoute(current: () => readonly LinkTemplate[]): Router {
  return express.Router().get('/links', (_request, response) => {
    const links = current();
    send(response, { data: [...links], total: links.length });
  });
}
