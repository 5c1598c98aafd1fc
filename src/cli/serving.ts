import { spawn } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { parseJson } from '../agents/json-lines.ts';
import type { Client } from '../client/client.ts';
import type { Home } from '../config/home.ts';
import { startServer } from '../http/server.ts';
import { signInLink } from '../http/sign-in.ts';
import { findProcess, isAlive } from '../system/process-table.ts';
import { type JsonOption, printJson, printText, warn } from './output.ts';

export interface ServeOptions extends JsonOption {
  port?: number;
  host?: string;
}

const DEFAULT_PORT = 8484;

const listening = z.object({ url: z.url(), pid: z.int(), started: z.string() });

export async function serve(options: ServeOptions, client: Client): Promise<void> {
  const url = await listen(options, client);
  const tokenFile = process.env.LEGATE_TOKEN?.trim() ? null : client.home.token;
  if (options.json) printJson({ url, tokenFile }, 0);
  else
    printText(
      `Listening on ${url}\nThe token is in ${tokenFile ?? 'LEGATE_TOKEN'}. "legate ui" opens the page. Ctrl-C stops serving; tasks go on.`,
    );
}

/** Uses the server that is running, or else becomes it. */
export async function openPage(options: ServeOptions & { open: boolean }, client: Client): Promise<void> {
  // A link is as good as the token, so whoever is refused the one gets neither.
  await client.call('http_token', {});
  const running = runningServer(options, client.home);
  const url = running ?? (await listen(options, client));
  // Two links, so that the printed one still works where the browser has used its own or has not opened.
  if (options.open) openBrowser(signInLink(url, client.home));
  const link = signInLink(url, client.home);
  if (options.json) printJson({ url, link }, 0);
  else printText(`This link signs in once:\n${link}${running ? '' : '\nCtrl-C stops serving; tasks go on.'}`);
}

async function listen({ port = DEFAULT_PORT, host }: ServeOptions, client: Client): Promise<string> {
  const { url, isLoopback } = await startServer(client, { port, host: host || '127.0.0.1' });
  if (!isLoopback)
    warn(
      'Other machines can reach this server, and plain HTTP shows them the token. Put TLS or a private network in front.',
    );
  writeFileSync(noteOf(client.home), JSON.stringify({ url, ...findProcess(process.pid) }), { mode: 0o600 });
  return url;
}

function runningServer({ port, host }: ServeOptions, home: Home): string | undefined {
  const note = existsSync(noteOf(home))
    ? listening.safeParse(parseJson(readFileSync(noteOf(home), 'utf8'))).data
    : undefined;
  if (!note || !isAlive(note)) return undefined;
  const isWanted = (port === undefined || note.url.endsWith(`:${port}`)) && note.url.includes(host ?? '');
  return isWanted ? note.url : undefined;
}

function noteOf(home: Home): string {
  return join(home.root, 'serve.json');
}

function openBrowser(link: string): void {
  const [program, ...args] = openerOf();
  spawn(program, [...args, link], { detached: true, stdio: 'ignore', windowsHide: true })
    .on('error', () => warn('No browser could be opened. Use the link.'))
    .unref();
}

function openerOf(): [string, ...string[]] {
  if (process.env.BROWSER) return [process.env.BROWSER];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  return [process.platform === 'darwin' ? 'open' : 'xdg-open'];
}
