// What the names in a header say about the columns under them.
import type { TableLayout } from '../reading.ts';

const ROLES = {
  triplets: [/^(?:i|r|rows?(?:[ _]?i\w*)?)$/i, /^(?:j|c|col(?:umn)?s?(?:[ _]?i\w*)?)$/i],
  edges: [
    /^(?:source|src|from\w*|u|tail|node_?1|id_?1)$/i,
    /^(?:target|dst|dest\w*|to(?:node\w*|_\w+)?|v|head|node_?2|id_?2)$/i,
  ],
};
const VALUE_NAME = /^(?:val(?:ue)?s?|weights?|data|entry)\b/i;

export const isIndexName = (name: string): boolean =>
  /^(?:id|index|idx|no\.?|nr\.?|row|node|name|label|unnamed: 0)$/i.test(name);

export interface Roles {
  layout: TableLayout;
  /** The positions of the row index, the column index and, if there is one, the value. */
  order: number[];
}

/** The layout that names such as 'row, col, value' or 'source, target' spell out, in any order. */
export function rolesOf(names: readonly string[]): Roles | null {
  for (const layout of ['triplets', 'edges'] as const) {
    const order = ROLES[layout].map((role) => names.findIndex((name) => role.test(name)));
    const others = names.map((_, at) => at).filter((at) => !order.includes(at));
    const values = others.length > 1 ? others.filter((at) => VALUE_NAME.test(names[at])) : others;
    // Single letters may as well name the columns of a dense matrix, so they count only in the usual order.
    const isClear = order.every((at, role) => names[at]?.length > 1 || (at === role && others.length < 2));
    if (isClear && values.length === Math.min(1, others.length)) return { layout, order: [...order, ...values] };
  }
  return null;
}
