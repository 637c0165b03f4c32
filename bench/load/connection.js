import { once } from "node:events";
import { connect } from "node:net";

const host = "127.0.0.1";
const silenceLimitMs = 120_000;

/**
 * One keep-alive HTTP/1.1 connection with one request in flight. The load shares its cores with
 * the server under test, so this does only what these servers need, at a fraction of the cost of
 * a general client.
 */
export class Connection {
  #socket;
  #pending;
  #failure;
  #reply = new ReplyReader();

  static async open(port) {
    const socket = connect({ host, port, noDelay: true, timeout: silenceLimitMs });
    await once(socket, "connect");
    return new Connection(socket);
  }

  constructor(socket) {
    this.#socket = socket;
    // Latin-1 makes one character of each byte, so HTTP's lengths index the string.
    socket.setEncoding("latin1");
    socket.on("data", (text) => this.#receive(text));
    socket.on("error", (error) => this.#fail(error));
    socket.on("close", () => this.#fail(new Error("The server closed the connection")));
    socket.on("timeout", () => socket.destroy(new Error(`No reply in ${silenceLimitMs} ms`)));
  }

  /** Resolves to the body of a 200 reply. */
  post(path, json) {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      this.#pending = { resolve, reject };
      this.#socket.write(
        `POST ${path} HTTP/1.1\r\nhost: ${host}:${this.#socket.remotePort}\r\n` +
          `accept: application/json\r\ncontent-type: application/json\r\n` +
          `content-length: ${Buffer.byteLength(json)}\r\n\r\n${json}`,
      );
    });
  }

  close() {
    this.#socket.destroy();
  }

  #receive(text) {
    const reply = this.#reply;
    if (!reply.read(text)) return;
    this.#reply = new ReplyReader();
    if (reply.status === 200) this.#pending?.resolve(reply.body);
    else this.#fail(new Error(`HTTP ${reply.status}: ${reply.body}`));
  }

  #fail(error) {
    this.#failure ??= error;
    this.#pending?.reject(error);
  }
}

class ReplyReader {
  status;
  body = "";
  #unread = "";
  #contentLength;

  /** Takes the next part of the stream and tells whether the reply is complete. */
  read(text) {
    this.#unread += text;
    if (this.status === undefined && !this.#readHead()) return false;
    if (this.#contentLength === undefined) return this.#readChunks();
    this.body = this.#unread;
    return this.body.length >= this.#contentLength;
  }

  #readHead() {
    const end = this.#unread.indexOf("\r\n\r\n");
    if (end < 0) return false;
    const head = this.#unread.slice(0, end);
    const length = /\r\ncontent-length: *(\d+)/i.exec(head);
    if (length) this.#contentLength = Number(length[1]);
    this.status = parseInt(head.slice("HTTP/1.1 ".length));
    this.#unread = this.#unread.slice(end + 4);
    return true;
  }

  #readChunks() {
    for (;;) {
      const start = this.#unread.indexOf("\r\n") + 2;
      const size = parseInt(this.#unread, 16);
      if (start < 2 || this.#unread.length < start + size + 2) return false;
      if (size === 0) return true;
      this.body += this.#unread.slice(start, start + size);
      this.#unread = this.#unread.slice(start + size + 2);
    }
  }
}
