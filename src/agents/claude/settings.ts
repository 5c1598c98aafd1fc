import { readFileSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { z } from 'zod';
import type { Environment } from '../../core/environment.ts';
import { LIMITS } from '../../core/limits.ts';
import { parseJson } from '../json-lines.ts';
import { fileInside, foldersDownTo, repositoryRoot } from '../repository-notes.ts';

/** Claude Code's own files, as far as Legate reads them. What is malformed counts as absent, as it does there. */

export const EFFORTS = ['low', 'medium', 'high', 'xhigh', 'max'] as const;

const text = z.string().optional().catch(undefined);
const texts = z
  .array(z.unknown())
  .catch([])
  .transform((items) => items.filter((item) => typeof item === 'string'));
const servers = z.record(z.string(), z.record(z.string(), z.unknown()).catch({})).catch({});

const SettingsFile = z.object({
  model: text,
  effortLevel: z.enum(EFFORTS).optional().catch(undefined),
  apiKeyHelper: text,
  env: z.record(z.string(), z.coerce.string().catch('')).catch({}),
  permissions: z.object({ deny: texts }).catch({ deny: [] }),
  claudeMdExcludes: texts,
});
type SettingsFile = z.infer<typeof SettingsFile>;

const UserState = z.object({
  oauthAccount: z.unknown().optional(),
  customApiKeyResponses: z.object({ approved: texts, rejected: texts }).catch({ approved: [], rejected: [] }),
  mcpServers: servers,
  projects: z
    .record(z.string(), z.object({ hasTrustDialogAccepted: z.boolean().catch(false), mcpServers: servers }))
    .catch({}),
});
type UserState = z.infer<typeof UserState>;

export const LOCAL_SETTINGS = '.claude/settings.local.json';

/** Where a session works. No path has a link in it. */
export interface Project {
  root: string;
  /** From the root down to the session's folder. */
  folders: string[];
  /** The checkout that a worktree was made from, which has the user's untracked files. Otherwise the root. */
  origin: string;
}

export function projectAt(cwd: string): Project {
  const root = repositoryRoot(cwd);
  return { root, folders: foldersDownTo(realpathSync(cwd), root), origin: originOf(root) };
}

/** The same folder in the checkout that the worktree was made from. */
export function inOrigin({ root, origin }: Project, folder: string): string {
  return join(origin, relative(root, folder));
}

export function configFolder(env: Environment): string {
  return env.CLAUDE_CONFIG_DIR || join(env.HOME ?? homedir(), '.claude');
}

export function userSettings(env: Environment): SettingsFile {
  return read(join(configFolder(env), 'settings.json'), SettingsFile, LIMITS.configBytes);
}

export function userState(env: Environment): UserState {
  const folder = env.CLAUDE_CONFIG_DIR || (env.HOME ?? homedir());
  return read(join(folder, '.claude.json'), UserState, LIMITS.hostSettingsBytes);
}

export function settingsIn(folder: string, name: string, root = folder): SettingsFile {
  return read(fileInside(root, join(folder, name)), SettingsFile, LIMITS.configBytes);
}

/** What a repository's settings say that can neither run anything nor loosen the gate. */
export function projectSettings(project: Project) {
  const files = project.folders.flatMap((folder) =>
    [
      settingsIn(folder, '.claude/settings.json', project.root),
      settingsIn(inOrigin(project, folder), LOCAL_SETTINGS, project.origin),
      settingsIn(folder, LOCAL_SETTINGS, project.root),
    ].map((file) => ({ ...file, deny: file.permissions.deny.map((rule) => anchored(rule, folder)) })),
  );
  return {
    model: files.map(({ env, model }) => env.ANTHROPIC_MODEL || model).findLast(Boolean),
    effort: files.findLast(({ effortLevel }) => effortLevel)?.effortLevel,
    deny: [...new Set(files.flatMap(({ deny }) => deny))],
    excludes: files.flatMap(({ claudeMdExcludes }) => claudeMdExcludes),
  };
}

/** A path with one leading slash starts from the project that the rule came from. Two make it absolute. */
function anchored(rule: string, folder: string): string {
  const start = folder.replace(/[*?[\]]/g, '\\$&');
  return rule.replace(/^(Read|Edit|Write|NotebookEdit|Glob|Grep)\(\/(?!\/)/, (_, tool) => `${tool}(/${start}/`);
}

function originOf(root: string): string {
  const named = /^gitdir: *(.+)/.exec(smallFile(join(root, '.git')))?.[1];
  if (!named) return root;
  try {
    const gitDir = resolve(root, named.trim());
    // Anyone can write a `.git` file. Only a real worktree is named in return.
    const isWorktree = realpathSync(resolve(gitDir, smallFile(join(gitDir, 'gitdir')).trim())) === join(root, '.git');
    const common = realpathSync(resolve(gitDir, '../..'));
    return isWorktree && basename(common) === '.git' && basename(dirname(gitDir)) === 'worktrees'
      ? dirname(common)
      : root;
  } catch {
    return root;
  }
}

function read<Shape>(path: string | undefined, shape: z.ZodType<Shape>, maxBytes: number): Shape {
  return shape.safeParse(path && parseJson(smallFile(path, maxBytes))).data ?? shape.parse({});
}

function smallFile(path: string, maxBytes: number = LIMITS.configBytes): string {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= maxBytes ? readFileSync(path, 'utf8').replace(/^\uFEFF/, '') : '';
  } catch {
    return '';
  }
}
