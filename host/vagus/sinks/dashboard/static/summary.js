// The top of the page: who there is, and how the chosen person is now.

import { advice, hrvAdvice } from "./advice.js";
import { CAUSES, MEASURES, RHYTHM } from "./generated.js";
import { element, number, shownState, stateTitle, setText } from "./text.js";

function addTile({ name, label, unit }) {
  const [tile, term, details, value] = ["div", "dt", "dd", "b"].map((tag) => document.createElement(tag));
  tile.dataset.measure = name;
  term.append(label);
  details.append(value, ` ${unit}`);
  tile.append(term, details);
  element("measures").append(tile);
  return value;
}

const tiles = MEASURES.map((measure) => [addTile(measure), measure]);

export function showPeople(people, chosen, choose) {
  const list = element("people");
  list.hidden = people.length < 2;
  if (list.children.length !== people.length) list.replaceChildren(...people.map(() => document.createElement("button")));
  people.forEach(({ name, state, online }, at) => {
    const button = list.children[at];
    setText(button, `${name}: ${online ? stateTitle(state) : "✕ Offline"}`);
    button.setAttribute("aria-pressed", name === chosen);
    button.onclick = () => choose(name);
  });
}

export function showPerson(person) {
  const state = person.state ?? {};
  document.title = `${person.name} · vagus`; // Without the state, which a hidden tab does not follow.
  element("now").style.setProperty("--state", `var(--${shownState(state) ?? "no_signal"})`);
  const texts = {
    name: person.name,
    state: `${stateTitle(shownState(state))}${state.forecast ? " (forecast)" : ""}`,
    reason: CAUSES[state.reason]?.label ?? "",
    advice: advice(person),
    notice: person.notice,
    rhythm: state.rhythm ? `${RHYTHM.label}: ${RHYTHM.terms[state.rhythm].toLowerCase()}.` : "",
    "hrv-advice": hrvAdvice(state),
  };
  for (const [id, text] of Object.entries(texts)) setText(element(id), text);
  for (const [tile, { name, scale, precision }] of tiles) {
    setText(tile, number(state[name] == null ? null : scale * state[name], precision));
  }
  element("progress").hidden = state.state !== "calibrating";
  element("progress").value = person.calibrated_s / person.baseline_s;
}
