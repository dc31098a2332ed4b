// Everybody together.

import { Plot, TIME_AXIS } from "./plot.js";
import { poincarePlot, showScatter } from "./poincare.js";
import { percent } from "./text.js";
import { PERCENT_AXIS, overTime } from "./timeline.js";

const MIN_PEOPLE = 3;
const GROUP_TIMEOUT_S = 15;
const cloud = poincarePlot("group");
const share = new Plot("share", TIME_AXIS, PERCENT_AXIS);

export function showGroup(group, groups, people) {
  cloud.figure.hidden = share.figure.hidden = people.length < MIN_PEOPLE;
  const live = group && group.age_s < GROUP_TIMEOUT_S && group.pairs.length;
  if (live) showScatter(cloud, group.pairs, group.centroid_ms, group, `The last seconds of ${group.people} people.`);
  else cloud.empty("This needs three people with signal.");
  if (!groups.some((row) => row.stressed_share != null)) return share.empty("This needs three people who are calibrated.");
  const known = live && group.stressed_share != null;
  const caption = known ? `${percent(group.stressed_share)}% of ${group.judged} people now.` : "Not known now.";
  share.show({ ...overTime(groups, "stressed_share"), caption });
}
