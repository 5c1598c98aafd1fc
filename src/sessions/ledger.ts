import type { ConfigFile } from '../config/config-file.ts';
import type { Config } from '../config/schema.ts';
import type { Subject } from '../core/event.ts';
import type { Failure } from '../core/failure.ts';
import { addUsage, type Price, type Spend, type Usage, usageOf } from '../core/usage.ts';
import type { Store } from '../store/store.ts';

/** One level that a spend counts toward. */
interface Payer {
  level: 'session' | 'task' | 'pool';
  id: string;
  usage: Usage;
  capUsd?: number;
}

type OverrunListener = (payer: Payer, failure: Failure) => void;

/** Legate's own account of tokens and cost. The agents' totals do not survive a crash. */
export class Ledger {
  private readonly listeners: OverrunListener[] = [];

  constructor(
    private readonly store: Store,
    private readonly config: ConfigFile,
  ) {}

  onOverrun(listener: OverrunListener): void {
    this.listeners.push(listener);
  }

  /** Counts a spend toward the session, its task, and every flow, parent and pool above them. */
  charge(subject: Subject, agent: string, spend: Spend): void {
    const usage = usageOf(spend, priceOf(this.config.orDefault(), agent, spend.model));
    this.record(subject, usage, unpricedMessage(agent, spend.model));
  }

  record(subject: Subject, usage: Usage, whyUnpriced: string): void {
    const { store } = this;
    store.commit(() => {
      for (const { level, id, usage: before } of this.payersOf(subject)) {
        if (level === 'session') store.sessions.update(id, { usage: addUsage(before, usage) });
        else if (level === 'task') store.tasks.update(id, { usage: addUsage(before, usage) });
        else store.settings.set('poolUsage', addUsage(store.settings.get('poolUsage'), usage));
      }
      store.events.append(subject, { type: 'usage', usage });
    });
    for (const payer of this.payersOf(subject)) {
      const isBlind = usage.hasUnpriced && payer.capUsd !== undefined;
      const failure: Failure | undefined = isBlind ? { kind: 'incompatible', message: whyUnpriced } : overrunOf(payer);
      // Under the pool's cap only the work that cannot be priced is stopped, and not the whole pool.
      const target = isBlind && payer.level === 'pool' ? this.payersOf(subject)[0] : payer;
      if (failure && target) for (const listener of this.listeners) listener(target, failure);
    }
  }

  /** The least that any payer has left, or undefined where none has a cap. */
  budgetLeft(subject: Subject): number | undefined {
    const left = this.payersOf(subject).flatMap(({ capUsd, usage }) =>
      capUsd === undefined ? [] : capUsd - usage.knownCostUsd,
    );
    return left.length > 0 ? Math.min(...left) : undefined;
  }

  /** Why nothing more may be spent, if that is so. */
  overrun(subject: Subject): Failure | undefined {
    return this.payersOf(subject).map(overrunOf).find(Boolean);
  }

  pool(): Payer {
    const { settings } = this.store;
    const total = settings.get('poolUsage');
    const usage = { ...total, knownCostUsd: total.knownCostUsd - settings.get('poolSpentAtReset') };
    return { level: 'pool', id: 'pool', usage, capUsd: this.config.orDefault().pool_budget_usd || undefined };
  }

  private payersOf(subject: Subject): Payer[] {
    const payers = this.chainOf(subject);
    return payers.length === 0 || payers.some(({ level }) => level === 'task') ? [...payers, this.pool()] : payers;
  }

  private chainOf({ sessionId, taskId }: Subject): Payer[] {
    if (sessionId) {
      const { usage, maxBudgetUsd, taskId, ownerId } = this.store.sessions.get(sessionId);
      const above = taskId ? { taskId } : { sessionId: ownerId };
      return [{ level: 'session', id: sessionId, usage, capUsd: maxBudgetUsd }, ...this.chainOf(above)];
    }
    if (!taskId) return [];
    const { usage, maxBudgetUsd, flowId, ownerId } = this.store.tasks.get(taskId);
    const above = flowId ? { taskId: flowId } : { sessionId: ownerId };
    return [{ level: 'task', id: taskId, usage, capUsd: maxBudgetUsd }, ...this.chainOf(above)];
  }
}

/** By model, or else by the agent's name. */
export function priceOf({ prices }: Config, agent: string, model: string | undefined): Price | undefined {
  const key = [model, agent].find((name) => name !== undefined && Object.hasOwn(prices, name));
  return key === undefined ? undefined : prices[key];
}

export function unpricedMessage(agent: string, model: string | undefined): string {
  return `The budget cannot be enforced: ${agent} reports no cost, and the config has no price for it. Add [prices."${model ?? agent}"] with input and output (USD for a million tokens), or leave max_budget_usd out.`;
}

/** Sums of fractions fall a hair short of their true value. */
const ROUNDING = 1e-9;

export function overrunOf({ level, id, usage, capUsd }: Payer): Failure | undefined {
  if (capUsd === undefined || usage.knownCostUsd < capUsd - ROUNDING) return undefined;
  const spent = `$${Number(usage.knownCostUsd.toPrecision(4))} of $${capUsd}`;
  const message =
    level === 'pool'
      ? `The pool's budget is used up (${spent}). Raise pool_budget_usd in the config, or call pool with action "reset_budget".`
      : `The budget of ${level} ${id} is used up (${spent}). Start again with a higher max_budget_usd.`;
  return { kind: 'budget_exceeded', message };
}
