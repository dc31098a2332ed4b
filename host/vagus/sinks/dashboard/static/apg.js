// The averaged second derivative of the pulse, with its waves.

import { Plot, paddedRange, unitAxis } from "./plot.js";
import { number } from "./text.js";

const plot = new Plot("apg", { ...unitAxis(" ms"), space: 70 }, { size: 40 });

export function showApg({ apg, kinds }) {
  if (!kinds.includes("ppg")) return plot.empty("This needs a pulse sensor (PPG).");
  if (!apg) return plot.empty("Waiting for clear pulses, sampled at 40 Hz or more.");
  const { start_ms, step_ms, values, waves_ms, ratios, pulses } = apg;
  const times = values.map((_, at) => start_ms + at * step_ms);
  const paint = (painter) => {
    for (const [name, ms] of Object.entries(waves_ms)) {
      const height = values[Math.round((ms - start_ms) / step_ms)];
      painter.marker("dot", ms, height, { ink: "accent", size: 3.5 });
      painter.text(name, ms, height, { down: "bd".includes(name) ? 12 : -12 });
    }
  };
  const heights = [..."bcde"].map((name) => `${name}/a\u00a0${number(ratios[`${name}_a`], 2)}`).join(", ");
  const caption = `Mean of ${pulses} pulses, as the second derivative.\n${heights}`;
  plot.show({ x: [times[0], times.at(-1)], y: paddedRange(values, 0.5), line: [times, values], paint, caption });
}
