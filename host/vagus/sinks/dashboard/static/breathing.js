// A breathing sensor's waveform, or else the rate that is derived from the heart.

import { Plot, TIME_AXIS, paddedRange, unpack } from "./plot.js";
import { number } from "./text.js";
import { span } from "./timeline.js";

let rates = false;
const plot = new Plot("breathing", TIME_AXIS, { size: 46, values: (_, ticks) => ticks.map((rate) => (rates ? rate : "")) });

export function showBreathing({ breath, state }, states) {
  const rate = state?.breathing_rate_bpm ? `${number(state.breathing_rate_bpm)} breaths a minute` : "no clear rate at present";
  rates = !breath;
  if (breath) {
    const line = unpack(breath);
    return plot.show({ x: [line[0][0], line[0].at(-1)], y: [-50, 1050], line, caption: `From the sensor: ${rate}.` });
  }
  const values = states.map((row) => row.breathing_rate_bpm);
  const known = values.filter((value) => value != null);
  if (!known.length) return plot.empty("No breathing rate yet. It takes a stretch of clean signal.");
  const line = [states.map(({ t }) => t), values];
  plot.show({ x: span(states), y: paddedRange(known, 5), line, caption: `Derived from the heart: ${rate}.` });
}
