/**
 * The part of the plugin that rewrites OpenCode's config, once the user's files are merged. Each agent gets Legate's
 * permissions. Of the user's and the repository's rules, an allow becomes Legate's answer and a deny stays.
 */
export const PERMISSIONS = String.raw`
const EXPLORE = { '*': 'deny', grep: 'ask', glob: 'ask', bash: 'ask', read: 'ask', 'web*': 'ask', external_directory: 'ask', doom_loop: 'ask' };
const BUILT_IN = { general: { todowrite: 'deny' }, explore: EXPLORE };
const NO_SUB_AGENTS = ['legate', 'build', 'plan', 'title', 'summary', 'compaction'];
// With a config that does not fit its schema, OpenCode picks another model without a word.
const NO_PATTERNS = ['todowrite', 'webfetch', 'websearch', 'doom_loop'];

const entriesOf = (rules) => Object.entries(typeof rules === 'string' ? { '*': rules } : (rules ?? {}));
const isDeny = ([, action]) => action === 'deny';

function rulesFor(tool, permissions) {
  const source = (key) => key.replace(/[^\w*?]/g, '\\$&').replaceAll('*', '.*').replaceAll('?', '.');
  const matching = permissions.flatMap(entriesOf).filter(([key]) => new RegExp('^' + source(key) + '$').test(tool));
  return matching.flatMap(([, rules]) => entriesOf(rules));
}

// The last match wins, among tools and among one tool's patterns.
function tightened(usual, own, project) {
  const permission = {};
  for (const [tool, answer] of Object.entries(usual)) {
    const first = rulesFor(tool, own);
    // A repository's exception could lift a deny of the user's.
    const second = rulesFor(tool, project).filter((rule) => isDeny(rule) || !first.some(isDeny));
    let rules = new Map([['*', answer]]);
    for (const [pattern, action] of [...first, ...second]) {
      if (pattern === '*') rules = new Map();
      rules.delete(pattern);
      rules.set(pattern, action === 'deny' ? action : answer);
    }
    // The no-op before each command.
    if (tool === 'bash' && rules.size > 1) rules.set('true', answer);
    const isPlain = rules.size === 1 || NO_PATTERNS.includes(tool);
    permission[tool] = isPlain ? rules.get('*') : Object.fromEntries(rules);
  }
  const prefixes = Object.keys(usual).flatMap((tool) => (tool.endsWith('_*') ? tool.slice(0, -1) : []));
  for (const [tool] of [...own, ...project].flatMap(entriesOf).filter(isDeny)) {
    if (prefixes.some((prefix) => tool.startsWith(prefix))) permission[tool] = 'deny';
  }
  return permission;
}

function configure(config, project) {
  const { agent: agents } = config;
  const usual = agents.legate.permission;
  const main = agents.build ?? {};
  const names = [...new Set([BUILT_IN, agents, project.agents].flatMap(Object.keys))].filter((name) => {
    const { mode, disable } = { ...agents[name], ...project.agents[name] };
    return !NO_SUB_AGENTS.includes(name) && mode !== 'primary' && !disable && !/[*?]/.test(name);
  });
  for (const name of names) {
    const { permissions = [], mode, ...brought } = project.agents[name] ?? {};
    const own = [config.permission, BUILT_IN[name], agents[name]?.permission];
    const permission = tightened(usual, own, [...project.permissions, ...permissions]);
    agents[name] = { ...agents[name], ...brought, name, permission };
  }
  const own = [config.permission, main.permission];
  const { task, ...permission } = tightened({ ...usual, task: 'allow' }, own, [...project.permissions, ...project.main.permissions]);
  // OpenCode starts any agent that it is asked for, and only these have had their permissions replaced.
  const allowed = names.filter((name) => rulesFor(name, [task]).at(-1)[1] === 'allow');
  permission.task = Object.fromEntries([['*', 'deny'], ...allowed.map((name) => [name, 'ask'])]);
  const prompt = project.main.prompt ?? main.prompt;
  agents.legate = { ...agents.legate, permission, ...(prompt && { prompt }) };
  config.skills = { ...config.skills, paths: [...(config.skills?.paths ?? []), ...project.skillFolders] };
}
`;
