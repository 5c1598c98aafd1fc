import { shared } from './shared.ts';

const STORED = 'legate-token';

// Not a cookie: a browser sends those to every port of this machine.
export const token = shared(localStorage.getItem(STORED));

/** Trades a link's code, or the lasting token, for a token that this server alone takes. */
export async function signIn(code = ''): Promise<{ notice?: string }> {
  setToken((await post<{ token: string }>('/sign-in', { code })).token);
  return {};
}

function setToken(value: string | null): void {
  if (value === null) localStorage.removeItem(STORED);
  else localStorage.setItem(STORED, value);
  token.set(value);
}

/** The caller names the reply's type, from those that the server's routes are held to. */
export function get<Reply>(path: string, query: Record<string, string | number | undefined> = {}): Promise<Reply> {
  const pairs = Object.entries(query).map(([name, value]) => [name, String(value ?? '')]);
  return request(`${path}?${new URLSearchParams(pairs)}`, {});
}

export function post<Reply = { notice?: string }>(path: string, body: object = {}): Promise<Reply> {
  return request(path, { method: 'POST', body: JSON.stringify(body) });
}

async function request<Reply>(path: string, init: RequestInit): Promise<Reply> {
  const bearer = token.get();
  const headers = { Authorization: `Bearer ${bearer}`, 'Content-Type': 'application/json' };
  const response = await fetch(path, { ...init, headers }).catch(() => {
    throw new Error('The server does not answer. Is “legate serve” still running?');
  });
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  if (response.status === 401 && path.startsWith('/api/') && bearer === token.get()) setToken(null);
  throw new Error(reply.error ?? `The server answered ${response.status}.`);
}
