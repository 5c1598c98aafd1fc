import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { stringify } from 'yaml';
import { z } from 'zod';
import { makePrivateFolder } from '../../config/home.ts';
import { entriesOf, List, type Page, pagesUnder, readPage } from '../markdown.ts';
import { notesText, withImports } from '../repository-notes.ts';
import { EFFORTS, type Project } from './settings.ts';

/**
 * A repository's skills, commands and sub-agents reach Claude Code as copies that keep only the fields named here.
 * Hooks, servers, permissions and whatever a later version adds are left behind.
 */

const optional = <Shape extends z.ZodType>(shape: Shape) => shape.optional().catch(undefined);
const text = optional(z.string().min(1));
const flag = optional(z.union([z.boolean(), z.stringbool()]));
const effort = optional(z.enum(EFFORTS));

const Skill = z.object({
  description: text,
  when_to_use: text,
  'argument-hint': text,
  arguments: optional(z.union([z.string(), z.array(z.string())])),
  'disable-model-invocation': flag,
  context: optional(z.literal('fork')),
  agent: text,
  model: text,
  effort,
});

const SubAgent = z.object({
  name: z.string().regex(/^\w[\w .-]*$/),
  description: z.string().min(1),
  tools: optional(List),
  disallowedTools: optional(List),
  skills: optional(List),
  maxTurns: optional(z.coerce.number().int().positive()),
  background: flag,
  model: text,
  effort,
});

/** As the `initialize` request takes them. */
export function subAgentsOf({ root, folders }: Project): Record<string, object> {
  const pages = folders.flatMap((folder) => pagesUnder(root, join(folder, '.claude/agents')));
  return Object.fromEntries(
    pages.flatMap(({ fields, text: prompt }) => {
      const agent = SubAgent.safeParse(fields).data;
      if (!agent) return [];
      const { name, ...definition } = agent;
      return [[name, { ...definition, prompt: prompt.trim() || agent.description }]];
    }),
  );
}

/** Writes the skills and commands as a plugin, in a new folder that the caller removes. Undefined if there are none. */
export function writeSkills({ root, folders }: Project, supportDir: string): string | undefined {
  const files = new Map<string, string>();
  for (const folder of folders) {
    const commands = join(folder, '.claude/commands');
    for (const page of pagesUnder(root, commands)) files.set(relative(commands, page.path), copyOf(page, root, folder));
    for (const own of entriesOf(root, join(folder, '.claude/skills'))) {
      const page = readPage(root, join(own, 'SKILL.md'));
      // As a command, since a skill would be told that its files are beside the copy.
      if (page) files.set(`${basename(own)}.md`, copyOf(page, root, folder, own));
    }
  }
  if (files.size === 0) return undefined;
  makePrivateFolder(supportDir);
  const plugin = mkdtempSync(join(supportDir, 'skills-'));
  const write = (path: string, content: string) => {
    mkdirSync(dirname(join(plugin, path)), { recursive: true });
    writeFileSync(join(plugin, path), content);
  };
  write('.claude-plugin/plugin.json', JSON.stringify({ name: 'project' }));
  for (const [name, content] of files) write(join('commands', name), content);
  return plugin;
}

function copyOf(page: Page, root: string, project: string, own?: string): string {
  const fields = Skill.parse(page.fields);
  const description = fields.description ?? /[^\s#].*/.exec(page.text)?.[0] ?? basename(page.path);
  const mentioned = withImports(root, [{ path: page.path, text: page.text }], undefined, project).slice(1);
  const body = [own && `Base directory for this skill: ${own}`, page.text.trim(), notesText(mentioned)]
    .filter(Boolean)
    .join('\n\n')
    .replaceAll(/\$\{CLAUDE_SKILL_DIR\}/g, () => own ?? dirname(page.path));
  // Claude Code would attach any file that follows an "@", without asking.
  const escaped = body.includes('@')
    ? `${body.replaceAll('@', '\\@')}\n\n(Read each at sign above without the backslash before it.)`
    : body;
  // It ends the front matter at the first three dashes, wherever they are.
  const head = stringify(
    { ...fields, description },
    { lineWidth: 0, defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN', doubleQuotedAsJSON: true },
  );
  return `---\n${head.replaceAll('@', '\\x40').replaceAll('--', '-\\x2d')}---\n${escaped}\n`;
}
