export type Tone = 'good' | 'waiting' | 'off';

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

/** Leaves equal text alone, so that screen readers do not announce it again. */
export function show(element: HTMLElement, text: string, tone?: Tone): HTMLElement {
  if (element.textContent !== text) element.textContent = text;
  if (tone) {
    element.className = 'light';
    element.dataset.tone = tone;
  }
  return element;
}

export function make(tag: string, text: string, tone?: Tone): HTMLElement {
  return show(document.createElement(tag), text, tone);
}

export function row(...cells: HTMLElement[]): HTMLElement {
  const item = document.createElement('li');
  item.append(...cells);
  return item;
}
