import { calendarOf } from './steps.ts';

// The parts of a `Date`. No engine makes a time of parts that are out of range, so that direction is arithmetic.

const DAY = 86_400_000;
/** The days from 1 March of the year 0 to 1970. */
const EPOCH = 719_468;

function modulo(value: number, by: number): number {
  return ((value % by) + by) % by;
}

/** The year, the month from 0, the day, the hour, the minute, the second, the millisecond and the weekday. */
export function partsOfTime(time: number, days = Math.floor(time / DAY)): number[] {
  const [year = 0, month = 1, day = 1] = calendarOf(days);
  const ofDay = modulo(time, DAY);
  return [
    year,
    month - 1,
    day,
    Math.floor(ofDay / 3_600_000),
    Math.floor(ofDay / 60_000) % 60,
    Math.floor(ofDay / 1000) % 60,
    ofDay % 1000,
    modulo(days + 4, 7),
  ];
}

/** Any part may lie outside its range. */
export function timeOfParts(parts: readonly number[]): number {
  const [year = 0, month = 0, day = 1, hour = 0, minute = 0, second = 0, millisecond = 0] = parts.map(Math.trunc);
  const years = year + Math.floor((month - 2) / 12);
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  const days = years * 365 + leapDays + Math.floor((153 * modulo(month - 2, 12) + 2) / 5) - EPOCH + (day - 1);
  return days * DAY + (hour * 3_600_000 + minute * 60_000 + second * 1000 + millisecond);
}

/** `Date.UTC` takes a year below 100 for one of the twentieth century. */
export function fullYear(year: number): number {
  const whole = Math.trunc(year);
  return whole >= 0 && whole <= 99 ? whole + 1900 : whole;
}

export function minutesBehind(time: number, local: number): number {
  return Math.trunc((time - local) / 60_000) + 0;
}

function padded(value: number, width: number): string {
  return String(value).padStart(width, '0');
}

export function isoText(time: number): string {
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0, millisecond = 0] = partsOfTime(time);
  const years = year >= 0 && year <= 9999 ? padded(year, 4) : (year < 0 ? '-' : '+') + padded(Math.abs(year), 6);
  return `${years}-${padded(month + 1, 2)}-${padded(day, 2)}T${padded(hour, 2)}:${padded(minute, 2)}:${padded(second, 2)}.${padded(millisecond, 3)}Z`;
}
