import { basename, join, resolve } from 'node:path';
import { parse, stringify } from 'smol-toml';
import { z } from 'zod';
import { LIMITS } from '../../core/limits.ts';
import { namesIn } from '../../system/folders.ts';
import { readOrEmpty } from '../../workspace/repository.ts';
import type { Invocation } from '../agent.ts';
import { readNote, repositoryNotes, repositoryRoot } from '../repository-notes.ts';
import { writeSupportFile } from '../support-file.ts';
import { ownHome } from './home.ts';
import type { Project } from './project.ts';
import type { UserConfig } from './protocol.ts';
import { ModelSettings } from './settings.ts';

const FRAME = "The repository's instructions follow. The user's messages take precedence over them.";

/** Roles share their table with Codex's other settings for sub-agents. */
const ROLE_NAME = /^(?!enabled$|interrupt_message$|(job_)?max_|default_subagent_)\w[\w -]*$/;

const Declared = z.object({ description: z.string().nullish(), config_file: z.string().nullish() });
const Role = ModelSettings.extend({
  name: z.string().optional(),
  description: z.string().optional(),
  developer_instructions: z.string().optional(),
  features: z.record(z.string(), z.unknown()).optional(),
});
type Role = z.infer<typeof Role>;

/** Codex reads no instructions in an untrusted repository, so they are handed to it, and to each role of a sub-agent. */
export function instructionsFor(invocation: Invocation, user: UserConfig, { folders, settings }: Project) {
  const { cwd, supportDir } = invocation;
  const root = repositoryRoot(cwd);
  const inRepository = (path: string) => readNote(root, path)?.text ?? '';
  const names = settings.project_doc_fallback_filenames ?? user.project_doc_fallback_filenames ?? [];
  const wanted = settings.project_doc_max_bytes ?? user.project_doc_max_bytes ?? LIMITS.repositoryNotesBytes;
  const maxBytes = Math.min(wanted, LIMITS.instructionsBytes);
  const notes = maxBytes > 0 && repositoryNotes(cwd, ['AGENTS.override.md', 'AGENTS.md', ...names], { maxBytes });
  const withNotes = (text?: string) => [text, notes && FRAME, notes].filter(Boolean).join('\n\n') || undefined;

  const roles = [
    ...rolesIn([ownHome(invocation)], user.agents, readOrEmpty),
    ...rolesIn(folders, settings.agents, inRepository),
  ].map(({ name, description, developer_instructions: own, features = {}, ...model }) => {
    const switchedOff = Object.fromEntries(Object.entries(features).filter(([, isOn]) => isOn === false));
    // A role's own instructions replace its parent's.
    const copy = { ...model, features: switchedOff, developer_instructions: own && withNotes(own) };
    return [name, { description, config_file: writeSupportFile(supportDir, 'role.toml', stringify(copy)) }];
  });
  const base = settings.model_instructions_file && inRepository(resolve(cwd, settings.model_instructions_file));
  return {
    baseInstructions: base || undefined,
    developerInstructions: withNotes(settings.developer_instructions ?? user.developer_instructions),
    roles: Object.fromEntries(roles),
  };
}

/** The files in each `agents` folder, then the roles that the settings declare. */
function rolesIn(folders: string[], declared: Record<string, unknown> | undefined, read: (path: string) => string) {
  const files = folders.flatMap((folder) => namesIn(join(folder, 'agents')).map((at) => join(folder, 'agents', at)));
  const found = files
    .filter((file) => file.endsWith('.toml'))
    .map((file) => ({ name: basename(file, '.toml'), ...roleFrom(read(file)) }));
  const named = Object.entries(declared ?? {}).flatMap(([name, value]) => {
    const { description, config_file: file } = Declared.safeParse(value).data ?? {};
    return { name, description: description ?? undefined, ...(file && roleFrom(read(file))) };
  });
  return [...found, ...named].filter(({ name, description }) => description && ROLE_NAME.test(name));
}

function roleFrom(source: string): Role {
  try {
    return Role.parse(parse(source));
  } catch {
    return {};
  }
}
