/** Styled through the DOM, which no Content-Security-Policy forbids. A click dismisses it. */
export function showNotice(text: string): Element {
  document.getElementById('lasttab-notice')?.remove();
  const notice = document.createElement('div');
  notice.id = 'lasttab-notice';
  notice.setAttribute('role', 'alert');
  notice.style.cssText =
    'all:initial;position:fixed;inset:auto 1em 1em;margin:auto;width:fit-content;z-index:2147483647;' +
    'padding:.7em 1.2em;border:1px solid #888;border-radius:8px;background:#222;color:#fff;font:15px system-ui,sans-serif';
  notice.textContent = text;
  notice.onclick = () => notice.remove();
  (document.body ?? document.documentElement).append(notice);
  return notice;
}
