export interface Rule {
  text: string;
  kind: 'command' | 'read' | 'edit' | 'fetch' | 'tool';
  /** Absent when the rule names a tool alone, and so covers every use of it. */
  pattern?: string;
  isExact: boolean;
}

const KINDS = new Map<string, Rule['kind']>([
  ['Bash', 'command'],
  ['Read', 'read'],
  ['Edit', 'edit'],
  ['Write', 'edit'],
  ['MultiEdit', 'edit'],
  ['NotebookEdit', 'edit'],
  ['WebFetch', 'fetch'],
]);

/** Why a rule is malformed, with the fix. */
export function ruleProblem(rule: string): string | undefined {
  const parsed = parseRule(rule);
  return typeof parsed === 'string' ? parsed : undefined;
}

/** Whether a rule spells out these words, and does not leave them to a wildcard. */
export function namesAll({ kind, isExact, pattern = '' }: Rule, words: string): boolean {
  const named = pattern.split(' ').flatMap((word) => [word, word.slice(word.lastIndexOf('/') + 1)]);
  return (isExact && kind !== 'tool') || words.split(' ').every((word) => named.includes(word));
}

/** The rule, or what is wrong with it. */
export function parseRule(source: string): Rule | string {
  const text = source.trim();
  const problem = (fault: string) => `The rule ${JSON.stringify(source)} ${fault}.`;
  if (text === '') return problem('is empty. Write a command pattern such as "git push *"');
  const [, tool, rest] =
    /^([\w-]+)\((.*)$/s.exec(text) ?? /^(Bash|Read|Edit|Write|WebFetch) +\((.*)$/s.exec(text) ?? [];
  if (tool === undefined || rest === undefined) {
    const kind = KINDS.get(text);
    if (kind) return { text, kind, isExact: false };
    if (/^(mcp__\S+|[A-Z]\w*)$/.test(text)) return { text, kind: 'tool', pattern: text, isExact: !text.includes('*') };
    return commandRule(text, text, problem);
  }
  if (!rest.endsWith(')')) return problem('lacks its closing parenthesis. Add ")" at the end');
  const pattern = rest.slice(0, -1).trim();
  const kind = KINDS.get(tool);
  if (!kind) return problem(`gives a pattern to "${tool}", which takes none. Use Bash, Read, Edit or WebFetch`);
  if (pattern === '') return problem(`has nothing in its parentheses. Write "${tool}" alone to cover every use`);
  if (pattern === '*') return { text, kind, isExact: false };
  if (kind === 'command') return commandRule(text, pattern, problem);
  if (kind !== 'fetch') return { text, kind, pattern, isExact: !pattern.includes('*') };
  const [, domain] = /^domain:\s*([\w*.-]+|\[[\da-f:]+\])$/i.exec(pattern) ?? [];
  if (!domain) return problem('names no domain. Write it like "WebFetch(domain:example.com)"');
  return { text, kind, pattern: domain.toLowerCase(), isExact: !domain.includes('*') };
}

function commandRule(text: string, source: string, problem: (fault: string) => string): Rule | string {
  if (/&&|[|;\n]/.test(source.replace(/'[^']*'|"[^"]*"/g, ''))) {
    return problem('joins several commands, but each is judged alone. Write one rule for each');
  }
  const pattern = source
    .replace(/:\*$/, ' *')
    .replace(/\s+/g, ' ')
    // Last, so that an empty argument keeps its place.
    .replace(/'([^']*)'|"([^"]*)"/g, '$1$2');
  return { text, kind: 'command', pattern, isExact: !pattern.includes('*') };
}
