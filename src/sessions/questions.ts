interface Question {
  text: string;
  resolve(answer: string): void;
}

/** What a child has asked in mid-turn and still waits for, oldest first. */
export class Questions {
  private readonly open: Question[] = [];

  constructor(private readonly onChange: () => void) {}

  get first(): string | undefined {
    return this.open[0]?.text;
  }

  ask(text: string, withdrawn: AbortSignal): Promise<string> {
    return new Promise((resolve) => {
      const question = { text, resolve };
      this.open.push(question);
      this.onChange();
      withdrawn.addEventListener('abort', () => {
        if (!this.open.includes(question)) return;
        this.open.splice(this.open.indexOf(question), 1);
        this.onChange();
      });
    });
  }

  answer(text: string): void {
    this.open.shift()?.resolve(text);
    this.onChange();
  }

  /** Each gets an empty answer. */
  dropAll(): void {
    const dropped = this.open.splice(0);
    for (const { resolve } of dropped) resolve('');
    if (dropped.length > 0) this.onChange();
  }
}
