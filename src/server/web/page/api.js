// Asking the server. Paths are relative, so that a proxy can serve the console under any prefix.

const PATIENCE = 10_000;

function query(parameters) {
  return new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== undefined));
}

async function send(method, path, parameters) {
  // A page that was opened as user:password@host may not fetch such an address.
  const address = new URL(`api/${path}?${query(parameters)}`, location.origin + location.pathname);
  const response = await fetch(address, { method, signal: AbortSignal.timeout(PATIENCE) }).catch(
    () => {
      const doubt = method === "POST" ? ", so the outcome is not known" : "";
      throw new Error(`The server does not answer${doubt}.`);
    },
  );
  if (response.ok) return response.json();
  throw Object.assign(new Error((await response.text()).trim()), { status: response.status });
}

export function get(path, parameters = {}) {
  return send("GET", path, parameters);
}

export function post(path, parameters) {
  return send("POST", path, parameters);
}

export function linkTo(parameters) {
  return `#${query(parameters)}`;
}
