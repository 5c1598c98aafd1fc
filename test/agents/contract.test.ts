import { STAND_IN } from './claude/subjects.ts';
import { contract } from './contract.ts';

contract('the stand-in', STAND_IN);
