// Joins the connection to the parts of the page.

import { showApg } from "./apg.js";
import { showBreathing } from "./breathing.js";
import { resetControls, showCommandResult, watchControls } from "./controls.js";
import { episodesOf, showEpisodes } from "./episodes.js";
import * as freshness from "./freshness.js";
import { VERSION } from "./generated.js";
import { showGroup } from "./group.js";
import { Connection } from "./connection.js";
import { askForToken, watchToken } from "./login.js";
import { showPoincare } from "./poincare.js";
import { showQuality } from "./quality.js";
import { applyUpdate, store } from "./store.js";
import { showPeople, showPerson } from "./summary.js";
import { showTachogram } from "./tachogram.js";
import { element, setText } from "./text.js";
import { showTimeline } from "./timeline.js";
import { showWave } from "./wave.js";

const main = document.querySelector("main");
let shown = null; // The person on the page, whom the buttons are for.

function onUpdate(message) {
  if (message.version !== VERSION) return freshness.onDisconnect("vagus has been updated: reload this page.");
  const { node, people, person, group } = message;
  if (person.name !== shown) resetControls();
  shown = person.name;
  main.hidden = false;
  element("login").hidden = true;
  setText(element("node"), node);
  const changed = applyUpdate(message);
  showPeople(people, shown, (name) => (connection.person = name));
  showPerson(person);
  freshness.onUpdate(person);
  showWave(person, store.beats);
  showBreathing(person, store.states);
  showGroup(group, store.groups, people);
  if (!changed && person.state) return;
  const now = person.state?.t ?? 0;
  const episodes = episodesOf(store.episodes);
  showEpisodes(episodes);
  showTimeline(store.states, store.marks, episodes);
  showTachogram(store.beats, now);
  showPoincare(store.beats, store.states, person.state, now);
  showApg(person);
  showQuality(person, store.states);
}

function onLocked(token) {
  main.hidden = true;
  freshness.onLocked();
  askForToken(token);
}

const connection = new Connection({ onUpdate, onLocked, onCommandResult: showCommandResult, onDisconnect: freshness.onDisconnect });
watchControls((command) => connection.sendCommand(shown, command));
watchToken((token) => connection.open(token));
