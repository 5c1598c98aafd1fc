import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import { z } from 'zod';
import { pagesUnder } from '../../../markdown.ts';
import { foldersDownTo, type Note, notesText, readNote, repositoryRoot } from '../../../repository-notes.ts';
import { filesUnder, readRepositorySettings } from '../../settings-files.ts';
import { CONFIGS } from './repository.ts';

const NOTE_NAMES = ['AGENTS.md', 'CLAUDE.md', 'CONTEXT.md'];

const text = z.string().optional().catch(undefined);
const texts = z.array(z.string()).catch([]);
const Rules = z.object({ permission: z.unknown().optional(), tools: z.record(z.string(), z.boolean()).catch({}) });
const Agent = Rules.extend({
  description: text,
  prompt: text,
  model: text,
  variant: text,
  mode: text,
  disable: z.boolean().optional().catch(undefined),
});
type Agent = z.infer<typeof Agent>;
const Config = Rules.extend({
  model: text,
  default_agent: text,
  instructions: texts,
  skills: z.object({ paths: texts }).catch({ paths: [] }),
  agent: z.record(z.string(), Agent).catch({}),
});

type ProjectAgent = Omit<Agent, 'permission' | 'tools'> & { permissions: unknown[] };

/** What a repository's OpenCode settings say that can neither run nor loosen anything. */
interface Project {
  notes: string;
  skillFolders: string[];
  /** In OpenCode's own form, from the weakest to the strongest. Only their denies count. */
  permissions: unknown[];
  /** The agent that would do the work by hand. */
  main: ProjectAgent;
  agents: Record<string, ProjectAgent>;
}

export function readProject(cwd: string, hasHostedLogin: boolean): Project {
  // A repository may not send the work to a free hosted model that the user never signed up for.
  const usable = (model?: string) => (hasHostedLogin || !model?.startsWith('opencode/') ? model : undefined);
  const root = repositoryRoot(cwd);
  const folders = foldersDownTo(realpathSync(cwd), root);
  const configs = CONFIGS.flatMap((name) => folders.map((folder) => join(folder, name))).flatMap((path) => {
    const config = Config.safeParse(readRepositorySettings(root, path)).data;
    return config ? { ...config, folder: dirname(path) } : [];
  });
  const agents = agentsOf([
    ...configs.flatMap(({ agent, folder }) =>
      Object.entries(agent).map(([name, fields]) => ({
        name,
        ...fields,
        prompt: filledIn(root, folder, fields.prompt),
      })),
    ),
    ...folders.flatMap((folder) =>
      ['agent', 'agents'].flatMap((name) => agentFiles(root, join(folder, '.opencode', name))),
    ),
  ]);
  for (const agent of Object.values(agents)) agent.model = usable(agent.model);
  const model = usable(configs.findLast((config) => config.model)?.model);
  const main = agents[configs.findLast((config) => config.default_agent)?.default_agent ?? 'build'];
  const skillFolders = [
    ...folders.flatMap((folder) => ['skill', 'skills'].map((name) => join(folder, '.opencode', name))),
    ...configs.flatMap(({ skills }) => skills.paths.map((path) => resolve(folders.at(-1) ?? root, path))),
  ];
  return {
    notes: notesText(
      notesOf(
        root,
        folders,
        configs.flatMap((config) => config.instructions),
      ),
    ),
    skillFolders: skillFolders.filter((folder) => isFolderInside(root, folder)),
    permissions: configs.flatMap(permissionsOf),
    main: { permissions: [], ...main, model: main?.model ?? model },
    agents,
  };
}

/** OpenCode takes every file of the first name that it finds, and looks for each pattern in every folder. */
function notesOf(root: string, folders: string[], patterns: string[]): Note[] {
  const read = (paths: string[]) => paths.flatMap((path) => readNote(root, path) ?? []);
  const usual = NOTE_NAMES.map((name) => read(folders.map((folder) => join(folder, name)))).find((notes) => notes[0]);
  const named = patterns.filter(Boolean).flatMap((pattern) => {
    const { base, glob } = picomatch.scan(pattern);
    return folders.flatMap((folder) => {
      const start = resolve(folder, base);
      if (!glob) return start;
      const isMatch = picomatch(glob, { dot: true });
      return isFolderInside(root, start) ? filesUnder(start, (path) => isMatch(path)) : [];
    });
  });
  return [...new Map([...read(named), ...(usual ?? [])].map((note) => [note.path, note])).values()];
}

function agentFiles(root: string, folder: string): (Agent & { name: string })[] {
  return pagesUnder(root, folder).map(({ path, fields, text }) => ({
    ...Agent.parse(fields),
    name: relative(folder, path).replace(/\.md$/, ''),
    prompt: text.trim(),
  }));
}

function agentsOf(entries: (Agent & { name: string })[]): Record<string, ProjectAgent> {
  const agents = new Map<string, ProjectAgent>();
  for (const { name, permission, tools, ...fields } of entries) {
    const before = agents.get(name);
    const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
    const permissions = [...(before?.permissions ?? []), ...permissionsOf({ permission, tools })];
    agents.set(name, { ...before, ...given, permissions });
  }
  return Object.fromEntries(agents);
}

/** `tools` is the older way to say the same. */
function permissionsOf({ permission, tools }: z.infer<typeof Rules>): unknown[] {
  const switches = Object.entries(tools).map(([tool, isOn]) => ({
    [/^(write|patch)$/.test(tool) ? 'edit' : tool]: isOn ? 'allow' : 'deny',
  }));
  return [...switches, permission];
}

function filledIn(root: string, folder: string, prompt?: string): string | undefined {
  return prompt?.replace(/\{file:([^}]+)\}/g, (_, path) => readNote(root, resolve(folder, path))?.text ?? '');
}

function isFolderInside(root: string, folder: string): boolean {
  return existsSync(folder) && foldersDownTo(realpathSync(folder), root).length > 0;
}
