import { claude } from '../../src/agents/claude/adapter.ts';
import { startClaude } from '../support/rigs/claude.ts';
import { startStandIn } from '../support/rigs/stand-in.ts';
import { contract } from './contract.ts';

contract('the stand-in', { adapter: claude, startRig: startStandIn });
contract('Claude Code', { adapter: claude, startRig: startClaude });
