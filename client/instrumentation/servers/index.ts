import type { Library } from '../library';
import { express } from './express';
import { fastify } from './fastify';
import { graphql } from './graphql';
import { grpc } from './grpc';
import { hono } from './hono';
import { koa } from './koa';
import { nest } from './nest';
import { next } from './next';

export const SERVERS: readonly Library[] = [express, fastify, koa, nest, hono, next, graphql, grpc];
