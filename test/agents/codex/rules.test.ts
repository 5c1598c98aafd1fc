import { expect, test } from 'vitest';
import { forbiddenIn, refusalByRules } from '../../../src/agents/codex/rules.ts';

const RULES = `
# prefix_rule(pattern = ["ls"], decision = "forbidden")
prefix_rule(pattern = ["ls"], decision = "allow")
prefix_rule(pattern = ["cat"], decision = "prompt")
prefix_rule(
    pattern = ["git", ["push", 'rebase',]],
    decision = "forbidden",
    justification = """Ask first (always).""",
    match = ["git push origin"],
)
prefix_rule(["npm", "run", "deploy all"], decision = "forbidden")
prefix_rule(pattern = COMPUTED, decision = "forbidden")
`;

test.each([
  ['git push origin', /Ask first \(always\)/],
  ['ls && git rebase', /Ask first/],
  ['npm run "deploy all"', /forbids it/],
  ['git status', /^$/],
  ['ls; cat a; echo git push', /^$/],
  ['npm run test', /^$/],
])('the rules answer %j with %s', (command, reason) => {
  const invocation = { env: { HOME: '/home/nobody' }, supportDir: '/support' };
  expect(refusalByRules(forbiddenIn(RULES), { command, cwd: '/project' }, invocation) ?? '').toMatch(reason);
});
