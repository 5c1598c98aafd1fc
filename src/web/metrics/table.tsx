import type { ComponentChildren } from 'preact';
import { Text } from '../parts/text.tsx';

interface TableProps {
  title: string;
  headings: string[];
  rows: ComponentChildren[][];
  /** How many of the last columns hold figures. */
  figures: number;
}

export function Table({ title, headings, rows, figures }: TableProps) {
  const classAt = (column: number) => (column >= headings.length - figures ? 'figure' : undefined);
  return (
    <section class="panel">
      <h3>{title}</h3>
      <table aria-label={title}>
        <thead>
          <tr>
            {headings.map((heading, column) => (
              <th scope="col" class={classAt(column)}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr>
              {cells.map((cell, column) => (
                <td class={classAt(column)}>{typeof cell === 'string' ? <Text>{cell}</Text> : cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
