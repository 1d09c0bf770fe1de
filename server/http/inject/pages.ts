// What a page's response must be like to get the client, and what that changes in it. The server and service
// workers both go by this.
import { PREFIX } from '../../base/protocol.js';
import { allowClient } from './csp.js';

export const POLICY_HEADER = 'content-security-policy';
/** Marks a page to which the server has added the tag, so that a service worker does not add another. */
export const ADDED_HEADER = 'lasttab-client';
export const TAG_PATTERN = new RegExp(`<script src="${PREFIX}client\\.js"(?: nonce="[\\w-]+")?></script>`);

/** With no Content-Type, browsers take a body that starts with one of these for HTML. */
export const LOOKS_LIKE_HTML =
  /^\s*<(!doctype html|html|head|script|iframe|h1|div|table|a|style|title|b|body|br|p|!--)[ >]/i;

export const isHtml = (type: string): boolean => /^\s*(text\/html|application\/xhtml\+xml)/i.test(type);
export const isXml = (type: string): boolean => /^\s*application\//i.test(type);

/** It has a whole body, which the browser shows rather than saves. */
export function isShown(status: number, disposition: string): boolean {
  const isPartOrElsewhere = [204, 205, 206].includes(status) || (status >= 300 && status < 400);
  return !isPartOrElsewhere && !/^\s*attachment/i.test(disposition);
}

/** The tag, and the policies under which it runs. The tag has the nonce only where they need it. */
export function tagUnder(policies: string[], nonce: string): { tag: string; policies: string[] } {
  const widened = policies.map((policy) => allowClient(policy, nonce));
  const attribute = widened.some((policy) => policy.includes(nonce)) ? ` nonce="${nonce}"` : '';
  return { tag: `<script src="${PREFIX}client.js"${attribute}></script>`, policies: widened };
}
