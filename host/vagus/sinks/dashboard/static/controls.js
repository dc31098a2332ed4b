// The buttons.

import { element, setText } from "./text.js";

const STATUS_MS = 5000;
let success = "";
let fading = null;

function showStatus(text) {
  const button = element("recalibrate");
  setText(button, "Recalibrate");
  delete button.dataset.armed;
  setText(element("answer"), text);
  clearTimeout(fading);
  if (text) fading = setTimeout(() => showStatus(""), STATUS_MS);
}

/** `sendCommand` sends a command for the person on the page, and says whether it could. */
export function watchControls(sendCommand) {
  const send = (command, done) => {
    success = done;
    showStatus(sendCommand(command) ? "" : "Not sent: there is no connection.");
  };
  element("controls").onsubmit = (event) => {
    event.preventDefault();
    const label = element("label").value.replace(/\s+/g, " ").trim() || "mark";
    send({ command: "mark", label }, "Marked.");
    element("label").value = "";
  };
  // It discards the baseline, so one stray touch must not be enough.
  element("recalibrate").onclick = ({ target }) => {
    if (target.dataset.armed) return send({ command: "recalibrate" }, "Taking a new baseline.");
    showStatus("This discards the baseline and takes a new one.");
    target.dataset.armed = "yes";
    setText(target, "Yes, recalibrate");
  };
}

export const showCommandResult = (error) => showStatus(error ? `Refused: ${error}` : success);
export const resetControls = () => showStatus("");
