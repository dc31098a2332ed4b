// The connection to vagus. It asks for one update at a time, and comes back by itself.

import { FULL, WRONG_TOKEN } from "./generated.js";

const RETRY_MS = 1000;
const DEAD_MS = 8000;

export class Link {
  person = null;
  #socket = null;
  #askedAt = null;
  #retry = null;

  /** `on` has `update`, `pressed`, `locked` and `lost`. */
  constructor(on) {
    this.on = on;
    // A network that has gone away does not close the socket.
    setInterval(() => this.#askedAt !== null && performance.now() - this.#askedAt > DEAD_MS && this.#lose(), 1000);
  }

  open(token) {
    this.#drop();
    this.token = token;
    const url = new URL("live", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(url));
    this.#askedAt = performance.now();
    socket.onopen = () => {
      this.#send({ type: "hello", token });
      this.#ask();
    };
    socket.onmessage = ({ data }) => this.#take(socket, JSON.parse(data));
    socket.onclose = ({ code }) => this.#lose(code);
  }

  /** Says whether the command was sent. */
  press(person, command) {
    return this.#send({ type: "press", person, command });
  }

  #take(socket, message) {
    if (message.type === "pressed") this.on.pressed(message.error);
    if (message.type !== "update") return;
    this.#askedAt = null;
    // A hidden tab gets no frames, so it asks for nothing.
    requestAnimationFrame(() => socket === this.#socket && this.#ask());
    this.on.update(message);
  }

  #ask() {
    this.#askedAt = performance.now();
    this.#send({ type: "ask", person: this.person });
  }

  #send(message) {
    const open = this.#socket?.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(message));
    return open;
  }

  #lose(code) {
    this.#drop();
    if (code === WRONG_TOKEN) return this.on.locked(this.token);
    this.on.lost(code === FULL ? "Too many browsers are open on this dashboard." : "No connection to vagus.");
    this.#retry = setTimeout(() => this.open(this.token), RETRY_MS);
  }

  #drop() {
    clearTimeout(this.#retry);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = this.#askedAt = null;
  }
}
