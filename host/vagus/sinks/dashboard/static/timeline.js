// Stress, the state, the episodes and the marks over the last half hour.

import { EPISODE_LABEL } from "./generated.js";
import { Plot, TIME_AXIS, unitAxis } from "./plot.js";
import { formatTime, element, shownState, stateSymbol, stateTitle, setItems } from "./text.js";

const MAX_LISTED_MARKS = 3;
const BAND = [106, 126]; // Above the stress, in its units.
const EPISODE_BAR = [101, 105]; // Between the two.
export const PERCENT_AXIS = { ...unitAxis("%"), splits: () => [0, 50, 100], size: 46 };
const plot = new Plot("timeline", TIME_AXIS, PERCENT_AXIS);

/** The range and the line of a share from 0 to 1 over time. */
export function overTime(rows, column) {
  const line = [rows.map(({ t }) => t), rows.map((row) => (row[column] == null ? null : 100 * row[column]))];
  return { x: span(rows), y: [-4, 104], line };
}

export const span = (rows) => [rows[0].t - 1, Math.max(rows.at(-1).t + 1, rows[0].t + 60)];

function stateRuns(states) {
  const found = [];
  for (const row of states) {
    const [t, state] = [row.t, shownState(row)];
    if (found.at(-1)?.state === state) found.at(-1).end = t;
    else found.push({ state, start: t - 1, end: t });
  }
  return found;
}

export function showTimeline(states, marks, episodes) {
  setItems(element("marks"), marks.slice(-MAX_LISTED_MARKS).map(({ t, label }) => `⚑ ${formatTime(t)} ${label}`));
  if (!states.length) return plot.empty("Waiting for the first second of signal.");
  const view = overTime(states, "stress");
  const paint = (painter) => {
    for (const { state, start, end } of stateRuns(states)) {
      painter.rect(start, end, ...BAND, state, 0.22);
      if (state === "stressed") painter.rect(start, end, 0, 100, state, 0.08);
      const words = [stateTitle(state), stateSymbol(state)].find((each) => painter.fits(each, start, end));
      if (words) painter.text(words, (start + end) / 2, (BAND[0] + BAND[1]) / 2);
    }
    for (const { start_t, end_t } of episodes) painter.rect(start_t - 1, end_t ?? states.at(-1).t, ...EPISODE_BAR, "stressed", 1);
    marks.forEach(({ t, label }, at) => {
      const left = t > (view.x[0] + view.x[1]) / 2;
      const words = `⚑ ${label.length > 20 ? `${label.slice(0, 19)}…` : label}`;
      painter.line([[t, 0], [t, 100]], { ink: "text", dash: [3, 3] });
      painter.text(words, t, 80 - 14 * (at % 4), { align: left ? "right" : "left", right: left ? -4 : 4 });
    });
  };
  const key = [...new Set(states.map(shownState))].map((state) => stateTitle(state, "\u00a0"));
  if (episodes.some(({ ongoing, end_t }) => ongoing || end_t >= states[0].t)) key.push(`▬ ${EPISODE_LABEL}`.replaceAll(" ", "\u00a0"));
  plot.show({ ...view, y: [-4, BAND[1]], paint, caption: `The line is the probability of stress.\n${key.join("   ")}` });
}
