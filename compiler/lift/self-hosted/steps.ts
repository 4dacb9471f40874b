// Steps that an engine takes in one call, where JavaScript's own way of saying them would make long SQL.

/** The result, unchanged. In the SQL, the work that leads to it from `given` goes by this name. */
export function named<T>(_name: string, _about: string, _given: string, result: T): T {
  return result;
}

/** Only the letters of ASCII are sure to be changed alike everywhere. */
export function lowerAscii(text: string): string {
  return text.toLowerCase();
}

/** Of at most five digits. None are 0. */
export function wholeOfDigits(digits: string): number {
  return Number(digits);
}

/** The days from 1970 to a date that exists. */
export function daysOfIsoDate(date: string): number {
  return Date.parse(date) / 86_400_000;
}

/** The JSON of a text, which is given too. An engine may have a quicker way to it. */
export function asQuoted(_text: string, json: string): string {
  return json;
}

/** The year, the month from 1 and the day, so many days after 1 January 1970. */
export function calendarOf(days: number): number[] {
  const date = new Date(days * 86_400_000);
  return [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
}
