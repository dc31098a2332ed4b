// The intervals of the last two minutes.

import { Plot, TIME_AXIS, paddedRange, unitAxis } from "./plot.js";

const WINDOW_S = 120;
const plot = new Plot("tachogram", TIME_AXIS, unitAxis(" ms"));

export function showTachogram(beats, now) {
  const recent = beats.filter(({ t }) => t > now - WINDOW_S);
  const timed = recent.filter(({ rr_ms }) => rr_ms != null);
  if (!timed.length) return plot.empty("No beats in the last two minutes.");
  const paint = (painter) => {
    for (const { t, rr_ms, imputed, mark } of timed) {
      if (imputed) painter.marker("diamond", t, rr_ms, { ink: "accent", size: 4, hollow: true });
      else if (mark) painter.marker("cross", t, rr_ms, { ink: "accent" });
      else painter.marker("dot", t, rr_ms, { size: 2 });
    }
  };
  const filled = timed.filter(({ imputed }) => imputed).length;
  plot.show({
    x: [Math.max(0, now - WINDOW_S), Math.max(now + 1, 30)],
    y: paddedRange(timed.map(({ rr_ms }) => rr_ms), 50),
    line: [recent.map(({ t }) => t), recent.map(({ rr_ms, imputed, mark }) => (imputed || mark ? null : rr_ms))],
    paint,
    caption: `● measured   ✕ out of step   ◇ filled in (${filled})`,
  });
}
