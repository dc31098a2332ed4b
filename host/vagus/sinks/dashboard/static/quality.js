// The signal's quality over time, and the sensors' condition.

import { Plot, TIME_AXIS } from "./plot.js";
import { percent } from "./text.js";
import { PERCENT_AXIS, overTime } from "./timeline.js";

const plot = new Plot("quality", TIME_AXIS, PERCENT_AXIS);

function condition({ device, source, online, battery_percent, lost_samples }) {
  const facts = [
    online ? "connected" : "not connected",
    battery_percent != null && `battery ${battery_percent}%`,
    lost_samples && `${lost_samples} samples lost`,
  ];
  return `${device ?? source}: ${facts.filter(Boolean).join(", ")}.`;
}

export function showQuality({ state, sensors }, states) {
  const conditions = sensors.map(condition).join(" ");
  if (!state || !states.length) return plot.empty(conditions || "Waiting for the sensor.");
  const mended = `${percent(state.repaired_share ?? 0)}% repaired, ${percent(state.imputed_share)}% filled in`;
  const caption = `${percent(state.quality)}% now. Last minute: ${mended}. ${conditions}`;
  plot.show({ ...overTime(states, "quality"), caption });
}
