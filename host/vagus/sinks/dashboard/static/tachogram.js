// The intervals of the last two minutes.

import { Plot, TIME, around, unit } from "./plot.js";

const SHOWN_S = 120;
const plot = new Plot("tachogram", TIME, unit(" ms"));

export function showTachogram(beats, now) {
  const recent = beats.filter(({ t }) => t > now - SHOWN_S);
  const timed = recent.filter(({ rr_ms }) => rr_ms != null);
  if (!timed.length) return plot.empty("No beats in the last two minutes.");
  const paint = (pen) => {
    for (const { t, rr_ms, imputed, mark } of timed) {
      if (imputed) pen.sign("diamond", t, rr_ms, { ink: "accent", size: 4, hollow: true });
      else if (mark) pen.sign("cross", t, rr_ms, { ink: "accent" });
      else pen.sign("dot", t, rr_ms, { size: 2 });
    }
  };
  const filled = timed.filter(({ imputed }) => imputed).length;
  plot.show({
    x: [Math.max(0, now - SHOWN_S), Math.max(now + 1, 30)],
    y: around(timed.map(({ rr_ms }) => rr_ms), 50),
    line: [recent.map(({ t }) => t), recent.map(({ rr_ms, imputed, mark }) => (imputed || mark ? null : rr_ms))],
    paint,
    caption: `● measured   ✕ irregular   ◇ filled in (${filled})`,
  });
}
