// Joins the connection to the parts of the page.

import { showApg } from "./apg.js";
import { showBreathing } from "./breathing.js";
import { resetControls, showAnswer, watchControls } from "./controls.js";
import * as freshness from "./freshness.js";
import { VERSION } from "./generated.js";
import { showGroup } from "./group.js";
import { Link } from "./link.js";
import { askForToken, watchToken } from "./login.js";
import { showPoincare } from "./poincare.js";
import { showQuality } from "./quality.js";
import { remember, store } from "./store.js";
import { showPeople, showPerson } from "./summary.js";
import { showTachogram } from "./tachogram.js";
import { element, write } from "./text.js";
import { showTimeline } from "./timeline.js";
import { showWave } from "./wave.js";

const main = document.querySelector("main");
let shown = null; // The person on the page, whom the buttons are for.

function update(message) {
  if (message.version !== VERSION) return freshness.lost("vagus has been updated: reload this page.");
  const { node, people, person, group } = message;
  if (person.name !== shown) resetControls();
  shown = person.name;
  main.hidden = false;
  element("login").hidden = true;
  write(element("node"), node);
  const changed = remember(message);
  showPeople(people, shown, (name) => (link.person = name));
  showPerson(person);
  freshness.heard(person);
  showWave(person, store.beats);
  showBreathing(person, store.states);
  showGroup(group, store.groups, people);
  if (!changed && person.state) return;
  const now = person.state?.t ?? 0;
  showTimeline(store.states, store.marks);
  showTachogram(store.beats, now);
  showPoincare(store.beats, person.state, now);
  showApg(person);
  showQuality(person, store.states);
}

function locked(token) {
  main.hidden = true;
  freshness.locked();
  askForToken(token);
}

const link = new Link({ update, locked, pressed: showAnswer, lost: freshness.lost });
watchControls((command) => link.press(shown, command));
watchToken((token) => link.open(token));
