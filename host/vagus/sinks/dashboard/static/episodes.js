// The episodes of stress, in words.

import { EPISODE_LABEL } from "./generated.js";
import { element, formatTime, percent, setItems, setText } from "./text.js";

const MAX_LISTED = 3;

/** The last message of each episode. */
export const episodesOf = (rows) => [...new Map(rows.map((row) => [row.start_t, row])).values()];

function describe({ start_t, end_t, ongoing, peak_stress }) {
  const start = formatTime(start_t);
  return `${EPISODE_LABEL} ${ongoing ? `since ${start}` : `from ${start} to ${formatTime(end_t)}, peak ${percent(peak_stress)}%`}`;
}

export function showEpisodes(episodes) {
  const last = episodes.at(-1);
  setText(element("episode"), last?.ongoing ? describe(last) : "");
  setItems(element("episodes"), episodes.slice(-MAX_LISTED).map((each) => `▬ ${describe(each)}`));
}
