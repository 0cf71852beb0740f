// Calls to the server that this page came from.

// Built without the address bar's credentials, which `fetch` would refuse.
const base = location.origin + location.pathname;

export async function call(path, method = "GET", body = undefined) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(new URL(path, base), { method, headers, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export function listen(path, onMessage) {
  const socket = new WebSocket(new URL(path, base).href.replace("http", "ws"));
  socket.onmessage = ({ data }) => onMessage(JSON.parse(data));
  return socket;
}
