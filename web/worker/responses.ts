// Puts the client's tag into a page, and takes it out again.

import { HtmlInjector } from '../../server/shared/html.js';
import {
  ADDED_HEADER,
  isHtml,
  isSandboxed,
  isShown,
  LOOKS_LIKE_HTML,
  POLICY_HEADER,
  TAG_PATTERN,
  tagUnder,
} from '../../server/shared/tag.js';

/** One character for each byte, so that positions map back exactly. */
const asText = (bytes: Uint8Array | undefined): string => new TextDecoder('latin1').decode(bytes);

export async function withClient(response: Response): Promise<Response> {
  if (!(await lacksClient(response))) return response;
  const headers = new Headers(response.headers);
  const { tag, policies } = tagUnder([headers.get(POLICY_HEADER) ?? ''], crypto.randomUUID());
  if (policies[0]) headers.set(POLICY_HEADER, policies[0]);
  for (const name of ['content-length', 'content-encoding']) headers.delete(name);

  const injector = new HtmlInjector(tag, headers.get('content-type') ?? '');
  const pass = (stream: TransformStreamDefaultController, bytes: Uint8Array): void => {
    if (bytes.length > 0) stream.enqueue(bytes);
  };
  const injecting = new TransformStream<Uint8Array, Uint8Array>({
    transform: (chunk, stream) => pass(stream, injector.push(chunk, false)),
    flush: (stream) => pass(stream, injector.push(new Uint8Array(0), true)),
  });
  const { status, statusText } = response;
  return new Response(response.body?.pipeThrough(injecting), { status, statusText, headers });
}

async function lacksClient(response: Response): Promise<boolean> {
  // Anything else is the browser's to refuse, or is not ours to read.
  if (!(response instanceof Response) || !response.body || response.headers.has(ADDED_HEADER)) return false;
  const header = (name: string): string => response.headers.get(name) ?? '';
  if (!isShown(response.status, header('content-disposition')) || isSandboxed(header(POLICY_HEADER)))
    return false;
  if (header('content-type')) return isHtml(header('content-type'));
  const reader = response.clone().body?.getReader();
  const start = asText((await reader?.read())?.value);
  void reader?.cancel();
  return LOOKS_LIKE_HTML.test(start);
}

/** Nothing, where the response is already as the app wrote it. */
export function withoutClient(response: Response): Promise<Response> | undefined {
  if (!response?.headers?.has(ADDED_HEADER)) return undefined;
  const { status, statusText } = response;
  const headers = new Headers(response.headers);
  headers.delete(ADDED_HEADER);
  return response.arrayBuffer().then((buffer) => {
    const { index = 0, 0: tag = '' } = TAG_PATTERN.exec(asText(new Uint8Array(buffer))) ?? {};
    const body = new Blob([buffer.slice(0, index), buffer.slice(index + tag.length)]);
    return new Response(body, { status, statusText, headers });
  });
}
