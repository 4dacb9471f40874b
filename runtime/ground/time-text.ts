import { isDate } from '../../dsl/calendar.ts';

const DAY = 86_400;
const MOST_DAYS = 10_000;
const TWO_DIGITS = Array.from({ length: 60 }, (_, number) => String(number).padStart(2, '0'));

/** Writes the seconds since 1970 and their microseconds as a timestamp, if its year has four digits. It is for many: days repeat. */
export function timestampWriter(): (seconds: number, micros: number) => string | undefined {
  const days = new Map<number, string>();
  return (seconds, micros) => {
    const count = Math.floor(seconds / DAY);
    let day = days.get(count);
    if (day === undefined) {
      day = new Date(count * DAY * 1000).toJSON()?.slice(0, 10) ?? '';
      if (!isDate(day)) return undefined;
      if (days.size >= MOST_DAYS) days.clear();
      days.set(count, day);
    }
    const second = seconds - count * DAY;
    const text = `${day} ${TWO_DIGITS[Math.floor(second / 3600)]}:${TWO_DIGITS[Math.floor(second / 60) % 60]}:${TWO_DIGITS[second % 60]}`;
    if (micros === 0) return text;
    // The leading 1 keeps the zeros after the point.
    let digits = 1e6 + micros;
    while (digits % 10 === 0) digits /= 10;
    return `${text}.${String(digits).slice(1)}`;
  };
}
