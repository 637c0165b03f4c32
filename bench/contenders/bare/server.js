// The mark of what one statement per request can do: no GraphQL, no ORM, no framework.
import { createServer } from "node:http";
import { listen } from "../environment.js";
import { operations } from "./operations.js";

async function answer(path, body, response) {
  try {
    const operation = operations.get(path.slice(1));
    send(response, 200, await operation(JSON.parse(body)));
  } catch (error) {
    send(response, 500, { error: error.message });
  }
}

function send(response, status, value) {
  response.statusCode = status;
  response.setHeader("content-type", "application/json");
  response.end(JSON.stringify(value));
}

listen(
  createServer((request, response) => {
    let body = "";
    request.setEncoding("utf8");
    request.on("data", (text) => (body += text));
    request.on("end", () => answer(request.url, body, response));
  }),
);
