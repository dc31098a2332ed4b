// Everybody together.

import { Plot, TIME } from "./plot.js";
import { poincarePlot, showCloud } from "./poincare.js";
import { percent } from "./text.js";
import { PERCENT, overTime } from "./timeline.js";

const LEAST_PEOPLE = 3;
const OLD_S = 15;
const cloud = poincarePlot("group");
const share = new Plot("share", TIME, PERCENT);

export function showGroup(group, groups, people) {
  cloud.figure.hidden = share.figure.hidden = people.length < LEAST_PEOPLE;
  const live = group && group.age_s < OLD_S && group.pairs.length;
  if (live) showCloud(cloud, group.pairs, group.centroid_ms, group, `The last seconds of ${group.people} people.`);
  else cloud.empty("This needs three people with signal.");
  if (!groups.some((row) => row.stressed_share != null)) return share.empty("This needs three people who are calibrated.");
  const known = live && group.stressed_share != null;
  const caption = known ? `${percent(group.stressed_share)}% of ${group.judged} people now.` : "Not known now.";
  share.show({ ...overTime(groups, "stressed_share"), caption });
}
