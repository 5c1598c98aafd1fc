interface Column {
  label: string;
  /** One for each series, from the bottom up. */
  values: number[];
}

interface ChartProps {
  title: string;
  series: { name: string; tone: string }[];
  columns: Column[];
  format(value: number): string;
  /** The scale goes up in multiples of the first of these that is large enough. */
  steps: number[];
}

const LABELS = 7;

/** Stacked columns, drawn with plain elements so that they reflow and can be read aloud. */
export function Chart({ title, series, columns, format, steps }: ChartProps) {
  const highest = Math.max(...columns.map(({ values }) => values.reduce((sum, value) => sum + value, 0)));
  const step = steps.find((each) => 4 * each >= highest) ?? highest / 4;
  const lines = Math.max(2, Math.ceil(highest / step));
  const stride = Math.ceil(columns.length / LABELS);
  return (
    <figure class="panel chart">
      <figcaption>
        <h3>{title}</h3>
        {series.length > 1 && series.map(({ name, tone }) => <span class={`key ${tone}`}>{name}</span>)}
      </figcaption>
      <div class="plot">
        <div class="scale" aria-hidden="true">
          {Array.from({ length: lines + 1 }, (_, line) => (
            <div class="gridline">
              <small>{format(line * step)}</small>
            </div>
          ))}
        </div>
        {columns.map(({ label, values }, index) => {
          const said = `${label}: ${series.map(({ name }, at) => `${format(values[at] ?? 0)} ${name.toLowerCase()}`).join(', ')}`;
          return (
            <div class="bar" role="img" aria-label={said} title={said}>
              {values.map(
                (value, at) =>
                  value > 0 && <i class={series[at]?.tone} style={{ height: `${(100 * value) / (lines * step)}%` }} />,
              )}
              {(columns.length - 1 - index) % stride === 0 && <small>{label}</small>}
            </div>
          );
        })}
      </div>
    </figure>
  );
}
