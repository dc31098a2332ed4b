// The connection to vagus. It asks for one update at a time, and comes back by itself.

import { FULL, WRONG_TOKEN } from "./generated.js";

const RETRY_MS = 1000;
const REPLY_TIMEOUT_MS = 8000;

/** The WebSocket client. */
export class Connection {
  person = null;
  #socket = null;
  #requestedAt = null;
  #retry = null;

  /** `handlers` has `onUpdate`, `onCommandResult`, `onLocked` and `onDisconnect`. */
  constructor(handlers) {
    this.handlers = handlers;
    // A network that has gone away does not close the socket.
    setInterval(() => this.#requestedAt !== null && performance.now() - this.#requestedAt > REPLY_TIMEOUT_MS && this.#onClose(), 1000);
  }

  open(token) {
    this.#close();
    this.token = token;
    const url = new URL("live", location.href);
    url.protocol = url.protocol.replace("http", "ws");
    const socket = (this.#socket = new WebSocket(url));
    this.#requestedAt = performance.now();
    socket.onopen = () => {
      this.#send({ type: "hello", token });
      this.#requestUpdate();
    };
    socket.onmessage = ({ data }) => this.#onMessage(socket, JSON.parse(data));
    socket.onclose = ({ code }) => this.#onClose(code);
  }

  /** Says whether the command was sent. */
  sendCommand(person, command) {
    return this.#send({ type: "press", person, command });
  }

  #onMessage(socket, message) {
    if (message.type === "pressed") this.handlers.onCommandResult(message.error);
    if (message.type !== "update") return;
    this.#requestedAt = null;
    // A hidden tab gets no frames, so it asks for nothing.
    requestAnimationFrame(() => socket === this.#socket && this.#requestUpdate());
    this.handlers.onUpdate(message);
  }

  #requestUpdate() {
    this.#requestedAt = performance.now();
    this.#send({ type: "ask", person: this.person });
  }

  #send(message) {
    const open = this.#socket?.readyState === WebSocket.OPEN;
    if (open) this.#socket.send(JSON.stringify(message));
    return open;
  }

  #onClose(code) {
    this.#close();
    if (code === WRONG_TOKEN) return this.handlers.onLocked(this.token);
    this.handlers.onDisconnect(code === FULL ? "Too many browsers are open on this dashboard." : "No connection to vagus.");
    this.#retry = setTimeout(() => this.open(this.token), RETRY_MS);
  }

  #close() {
    clearTimeout(this.#retry);
    if (this.#socket) {
      this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    this.#socket = this.#requestedAt = null;
  }
}
