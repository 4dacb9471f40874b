export type Child = Node | string | false | undefined;

/** A text child is always text, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  for (const child of children) if (child) made.append(child);
  return made;
}

export function button(className: string, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const made = element('button', className, ...children);
  made.type = 'button';
  made.addEventListener('click', onClick);
  return made;
}

/** The words of a name, each with the marks that follow it. */
export const nameParts = (name: string): string[] => name.split(/(?<=[_./\\-])(?![_./\\-])|(?<=\p{Ll})(?=\p{Lu})/u);

/** A name that can go on in the next line between two of its words. */
export function breakable(name: string, className = ''): HTMLElement {
  return element('span', className, ...nameParts(name).flatMap((word, at) => [at > 0 && element('wbr', ''), word]));
}

/** It is cut short if it must be, and shows in full on hovering. */
export function label(text: string, className = ''): HTMLElement {
  const made = breakable(text, `label ${className}`);
  made.title = text;
  return made;
}

export function byId(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}
