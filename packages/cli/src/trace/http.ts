// Which HTTP requests a cache of responses would serve.

import { quote } from '@shmcache/tui/format';
import { isHttpMethod } from './operation-names.js';
import type { Request } from './requests.js';
import type { Sink } from './sink.js';

const WHOLE_BODY = /^(?:20[034]|-?)$/;
/** Served from the stored response, but with only part of it, or none. */
const PART_OF_BODY = /^(?:206|304)$/;

/** `GET /p/1 HTTP/1.1`. */
export const REQUEST_LINE = /^([A-Z]+) (\S.*?)(?: HTTP\/[\d.]+)?$/;

export function isUrl(text: string): boolean {
  return /^(?:\/|https?:\/\/)/.test(text);
}

/** `status` is empty where the log has none. */
export function addHttpRequest(method: string, status: string, request: Request, sink: Sink): void {
  if (method !== 'GET') sink.skip(isHttpMethod(method) ? method : `with the method ${quote(method)}`);
  else if (WHOLE_BODY.test(status)) sink.add(request);
  else if (PART_OF_BODY.test(status)) sink.add({ ...request, valueBytes: undefined });
  else sink.skip(`with status ${status}`);
}
