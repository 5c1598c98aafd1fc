import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import type { Setup } from './installation.ts';
import { eventually, type Legate, useLegate } from './legate.ts';

/** `useLegate`, with the built `legate serve` on a free loopback port. */
export async function useServer(setup?: Setup) {
  const legate = await useLegate(setup);
  const { url, tokenFile, stop } = await startListening(legate, ['serve']);
  const token = setup?.env?.LEGATE_TOKEN ?? readFileSync(join(legate.home, 'token'), 'utf8').trim();
  return { ...legate, ...apiAt(url, token), tokenFile, stopServing: stop };
}

/** Runs `serve` or `ui`, and gives its line of JSON once it listens. */
export async function startListening(legate: Legate, args: string[]) {
  const server = legate.cli([...args, '--port', '0', '--json']);
  const stop = async () => {
    server.kill();
    await server;
  };
  onTestFinished(stop);
  const ended = server.then(({ stderr }) => [JSON.stringify({ error: stderr })]);
  const [line] = await Promise.race([once(createInterface(server.stdout), 'line'), ended]);
  const said = JSON.parse(line);
  if (said.error !== undefined) throw new Error(said.error);
  return { ...said, stop };
}

export function apiAt(url: string, token: string) {
  const request = async (method: string, path: string, body?: unknown, headers = {}) => {
    const response = await fetch(url + path, {
      method,
      headers: { Authorization: `Bearer ${token}`, ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get('Content-Type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  };
  const get = async (path: string) => {
    const { status, body } = await request('GET', path);
    if (status !== 200) throw new Error(`GET ${path} gave ${status}: ${body.error}`);
    return body;
  };
  return {
    url,
    token,
    request,
    get,
    post: (path: string, body?: unknown) => request('POST', path, body),
    /** Queues a task and gives its id. */
    async submit(fields = {}): Promise<string> {
      const { status, body } = await request('POST', '/api/tasks', { prompt: 'Do the work.', ...fields });
      if (status !== 201) throw new Error(`POST /api/tasks gave ${status}: ${body.error}`);
      return body.id;
    },
    /** The task, once it is in this state. */
    reach: (id: string, state: string) =>
      eventually(async () => {
        const task = await get(`/api/tasks/${id}`);
        return task.state === state && task;
      }),
    /** Reads server-sent events into `news`, and each block as it was sent into `blocks`. */
    async listen(query = '', headers = {}) {
      const closing = new AbortController();
      onTestFinished(() => closing.abort());
      const response = await fetch(`${url}/api/events${query}`, {
        headers: { Authorization: `Bearer ${token}`, ...headers },
        signal: closing.signal,
      });
      const [news, blocks] = [[], []];
      const read = async (rest = '') => {
        for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
          const parts = (rest + text).split('\n\n');
          rest = parts.pop();
          blocks.push(...parts);
          news.push(...parts.flatMap((block) => JSON.parse(/^data: (.*)$/m.exec(block)?.[1] ?? '[]')));
        }
      };
      read().catch(() => {});
      const next = (type: string) => eventually(() => news.find((each) => each.type === type));
      return { response, news, blocks, next, close: () => closing.abort() };
    },
  };
}
