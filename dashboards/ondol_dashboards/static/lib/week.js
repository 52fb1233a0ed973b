// The arithmetic of a weekly schedule. A period is as the API writes it: `{from, to, days, setpoint}`.

export const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
export const DAY_NAMES = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
export const DAY_MINUTES = 24 * 60;

function minutesOf(clock) {
  const [hours, minutes] = clock.split(":");
  return 60 * hours + Number(minutes);
}

export function clockOf(minutes) {
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

/** `{day, start, end, period}` in order of time and cut at midnight: minutes of the day, and an index of `periods`. */
export function stretches(periods) {
  const all = periods.flatMap(({ from, to, days }, period) => {
    if (!from || !to) return [];
    const [start, end] = [minutesOf(from), minutesOf(to)];
    return days.flatMap((name) => {
      const day = DAYS.indexOf(name);
      if (end >= start) return [{ day, start, end, period }];
      return [
        { day, start, end: DAY_MINUTES, period },
        { day: (day + 1) % 7, start: 0, end, period },
      ];
    });
  });
  return all.filter(({ start, end }) => end > start).sort((a, b) => a.day - b.day || a.start - b.start);
}

/** For each period, why its days or hours cannot be saved, or "". */
export function mistakes(periods) {
  const found = periods.map(({ from, to, days }) => {
    if (days.length === 0) return "Choose at least one day.";
    if (!from || !to) return "Give both times.";
    return from === to ? "It ends when it starts. A whole day is from 00:00 to 00:00." : "";
  });
  let furthest = null;
  for (const next of stretches(periods)) {
    const sameDay = furthest?.day === next.day;
    if (sameDay && next.start < furthest.end) {
      const [first, second] = [furthest.period, next.period].sort((a, b) => a - b);
      found[second] ||= `Overlaps period ${first + 1} on ${DAY_NAMES[next.day]} at ${clockOf(next.start)}.`;
    }
    if (!sameDay || next.end > furthest.end) furthest = next;
  }
  return found;
}

const SUGGESTIONS = [
  { from: "22:00", to: "06:00", days: DAYS },
  { from: "09:00", to: "16:00", days: DAYS.slice(0, 5) },
  { from: "10:00", to: "16:00", days: DAYS.slice(5) },
];

/** Days and hours for a new period: usual ones if they are free, else hours with no day chosen yet. */
export function freeHours(periods) {
  const free = SUGGESTIONS.find((hours) => !mistakes([...periods, hours]).at(-1));
  return free ?? { from: "17:00", to: "21:00", days: [] };
}
