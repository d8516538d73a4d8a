import express, { type Router } from 'express';
import type { LinkTemplate } from '../../../analysis/query-api/link-template';
import { send } from '../envelope';

/** Under `/api`. */
export function linksRoute(current: () => readonly LinkTemplate[]): Router {
  return express.Router().get('/links', (_request, response) => {
    const links = current();
    send(response, { data: [...links], total: links.length });
  });
}
