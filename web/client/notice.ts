const ID = 'lasttab-notice';
const LOOKS = 'color:#fff;font:15px system-ui,sans-serif';

let shown: (() => void) | undefined;

/** Styled through the DOM, which no Content-Security-Policy forbids. Returns a function that removes it. */
export function showNotice(text: string): () => void {
  shown?.();
  const notice = make(
    'div',
    'position:fixed;inset:auto 1em 1em;margin:auto;width:fit-content;z-index:2147483647;display:flex;gap:1em;' +
      'align-items:center;padding:.7em 1.2em;border:1px solid #888;border-radius:8px;background:#222',
  );
  const words = Object.assign(make('span', LOOKS), { textContent: text });
  words.setAttribute('role', 'alert');
  const button = make('button', `${LOOKS};cursor:pointer;outline:revert;padding:0 .3em`);
  Object.assign(button, { textContent: '×', title: 'Dismiss' }).setAttribute('aria-label', 'Dismiss');
  Object.assign(notice, { id: ID }).append(words, button);
  (document.body ?? document.documentElement).append(notice);
  // So that the end of the page can be scrolled out from under it.
  const room = make('div', `display:block;height:calc(${notice.offsetHeight}px + 2em)`);
  document.documentElement.append(room);

  const onKey = ({ key }: KeyboardEvent): unknown => key === 'Escape' && remove();
  const remove = (): void => {
    notice.remove();
    room.remove();
    removeEventListener('keydown', onKey);
  };
  notice.onclick = remove;
  addEventListener('keydown', onKey);
  shown = remove;
  return remove;
}

function make(tag: string, style: string): HTMLElement {
  const element = document.createElement(tag);
  element.style.cssText = `all:initial;${style}`;
  return element;
}
