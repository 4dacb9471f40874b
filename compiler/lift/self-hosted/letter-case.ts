/** The library's `upper`. Few texts have a letter that expands, and only those are taken apart. */
export function raisedByLetter(text: string, expanding: RegExp, capitals: Readonly<Record<string, string>>): string {
  if (!expanding.test(text)) return text.toUpperCase();
  return [...text]
    .map((letter) => (expanding.test(letter) ? (capitals[letter] ?? letter) : letter.toUpperCase()))
    .join('');
}
