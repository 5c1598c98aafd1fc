import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { Action } from '../../core/action.ts';
import { LIMITS } from '../../core/limits.ts';
import type { AgentListener, Launch } from '../agent.ts';

/** Codex's own image viewer and web search never ask. These two take their place, and are held like any action. */
export const VIEW_IMAGE = tool(
  'view_image',
  'path',
  'View a local PNG, JPEG, GIF or WebP file. In a script it gives a data URL: show it with image(await tools.view_image({path})).',
);
export const WEB_SEARCH = tool(
  'web_search',
  'query',
  'Search the web, or read a public page whose address you give. Say in the query all that you want to learn. Returns the findings with their sources.',
);

const IMAGE_TYPES = { png: /^.PNG/s, jpeg: /^\xff\xd8\xff/, gif: /^GIF8/, webp: /^RIFF.{4}WEBP/s };
const SIGNATURE_BYTES = 12;

type Emit = AgentListener['event'];
export type ToolOutput = { type: 'inputText'; text: string } | { type: 'inputImage'; imageUrl: string };
export type Search = (query: string, signal: AbortSignal, emit: Emit) => Promise<string>;

interface OwnCall {
  action: Action;
  run(signal: AbortSignal, emit: Emit): Promise<ToolOutput>;
}

/** Undefined for an unknown tool or wrong arguments. */
export function ownCall(name: string, input: unknown, launch: Launch, search?: Search): OwnCall | undefined {
  const { cwd } = launch;
  const { path, query } = z.object({ path: z.string(), query: z.string() }).partial().safeParse(input).data ?? {};
  if (name === VIEW_IMAGE.name && path) {
    const file = asCommandsSeeIt(resolve(cwd, path), launch);
    return { action: { kind: 'read', paths: [file], cwd, tool: name }, run: () => readImage(file) };
  }
  if (name !== WEB_SEARCH.name || !query || !search) return undefined;
  return {
    action: { kind: 'other', detail: query, cwd, tool: 'WebSearch' },
    run: async (signal, emit) => ({ type: 'inputText', text: await search(query, signal, emit) }),
  };
}

/** A confined command has the session's temp folder as its `/tmp`. */
function asCommandsSeeIt(path: string, { sandbox }: Launch): string {
  const confined = sandbox && path.startsWith('/tmp/') && join(sandbox.tmp, path.slice('/tmp/'.length));
  return confined && existsSync(confined) ? confined : path;
}

async function readImage(path: string): Promise<ToolOutput> {
  const file = await stat(path);
  if (!file.isFile()) throw new Error(`${path} is not a file.`);
  if (file.size > LIMITS.imageBytes)
    throw new Error(`${path} is over ${LIMITS.imageBytes / 2 ** 20} MB. Scale it down.`);
  const bytes = await readFile(path);
  const signature = bytes.toString('latin1', 0, SIGNATURE_BYTES);
  const type = Object.entries(IMAGE_TYPES).find(([, pattern]) => pattern.test(signature))?.[0];
  if (!type) throw new Error(`${path} is not a PNG, JPEG, GIF or WebP image. Convert it first.`);
  return { type: 'inputImage', imageUrl: `data:image/${type};base64,${bytes.toString('base64')}` };
}

function tool(name: string, argument: string, description: string) {
  const properties = { [argument]: { type: 'string' } };
  return { type: 'function', name, description, inputSchema: { type: 'object', properties, required: [argument] } };
}
