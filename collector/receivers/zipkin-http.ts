import type { HttpProtocol } from './http-receiver';

export const ZIPKIN_HTTP: HttpProtocol[] = [];
