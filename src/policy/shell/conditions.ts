import type { TestExpression } from 'unbash';
import { type Inquiry, UNSEEN } from '../inquiry.ts';
import { touch } from '../paths/access.ts';
import type { State } from './state.ts';
import type { WordExpander } from './words.ts';

/** Judges the inside of `[[ ]]`, where number comparisons, `-v` and zsh's `-t` evaluate their operands as code. */
export function checkCondition(test: TestExpression, state: State, inquiry: Inquiry, expander: WordExpander): void {
  const descend = (inner: TestExpression) => inquiry.nested(() => checkCondition(inner, state, inquiry, expander));
  switch (test.type) {
    case 'TestUnary': {
      const operand = expander.text(test.operand);
      if (/^-[vR]$/.test(test.operator))
        inquiry.ask('Testing a variable by name can run code hidden in the name.', UNSEEN);
      else if (test.operator === '-t') expander.requireNumber(operand);
      else if (!/^-[nzo]$/.test(test.operator)) for (const cwd of state.cwds) touch(inquiry, cwd, operand, 'list');
      break;
    }
    case 'TestBinary':
      for (const operand of [expander.text(test.left), expander.text(test.right)]) {
        if (/^-(eq|ne|lt|le|gt|ge)$/.test(test.operator)) expander.requireNumber(operand);
      }
      break;
    case 'TestLogical':
      test.operands.forEach(descend);
      break;
    case 'TestNot':
      descend(test.operand);
      break;
    case 'TestGroup':
      descend(test.expression);
  }
}
