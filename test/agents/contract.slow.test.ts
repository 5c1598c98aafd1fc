import { claude } from '../../src/agents/claude/adapter.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { copilot, gemini, opencode } from './acp/subjects.ts';
import { apartFromInertTools, codexCodeMode, codexPlain } from './codex/subjects.ts';
import { contract } from './contract.ts';

contract('Claude Code', { adapter: claude, startRig: startClaude });
contract('Codex', apartFromInertTools(codexPlain));
contract('Codex in code mode', apartFromInertTools(codexCodeMode));
contract('Gemini CLI', gemini);
contract('OpenCode', opencode);
contract('Copilot CLI', copilot);
