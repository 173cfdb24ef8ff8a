// What the names in a header, and the comments above it, say about the columns under them.
import type { TableLayout } from '../reading.ts';

const END = '(?:node|vertex|id|person|user|author|protein|gene|character|name)[ _]?';
const ROLES = {
  triplets: [/^(?:i|r|rows?(?:[ _]?i\w*)?)$/i, /^(?:j|c|col(?:umn)?s?(?:[ _]?i\w*)?)$/i],
  edges: [
    /* @__PURE__ */ new RegExp(`^(?:(?:source|src)(?:[ _]?(?:id|node))?|from\\w*|u|tail|${END}[1a])$`, 'i'),
    /* @__PURE__ */ new RegExp(
      `^(?:(?:target|dst)(?:[ _]?(?:id|node))?|dest\\w*|to(?:node\\w*|_\\w+)?|v|head|${END}[2b])$`,
      'i',
    ),
  ],
  ratings: [
    /^(?:user|customer|reviewer)[ _-]?(?:id)?$/i,
    /^(?:item|movie|product|book|song|artist|business|isbn|asin)[ _-]?(?:id)?$/i,
  ],
};
const VALUE_NAME = /^(?:val(?:ue)?s?|weights?|data|entry|(?:\w+[ _-])?ratings?)\b/i;
const PART_NAMES = [/^re(?:al)?\b/i, /^im(?:ag|aginary)?\b/i];
/** Columns that say something about an entry, but not its value. 'time' alone may be a length of time. */
const ASIDE_NAME = /^(?:|id|index|unnamed: 0|type|label|key|timeset|time[ _]?stamps?|ts|date(?:time)?|unix\w*)$/i;
/** Words that head a list of pairs of names, though over numbers they might be measurements. */
const PAIR_WORDS =
  /^(?:parent child|child parent|start end|winner loser|sender (?:receiver|recipient)|origin dest\w*|follower follow\w+|citing cited|(?:user|person|name|node) (?:friend|neighbou?r)|first second|left right)$/i;

export const isIndexName = (name: string): boolean =>
  /^(?:id|index|idx|no\.?|nr\.?|row|node|name|label|unnamed: 0)$/i.test(name);

export interface Roles {
  layout: TableLayout;
  /** The positions of the row index, the column index and, if there is one, the value or its two parts. */
  order: number[];
}

/** The layout that names such as 'row, col, value' or 'source, target' spell out, in any order. */
export function rolesOf(names: readonly string[]): Roles | null {
  for (const layout of ['triplets', 'edges', 'ratings'] as const) {
    const order = ROLES[layout].map((role) => names.findIndex((name) => name.length < 100 && role.test(name)));
    if (order.includes(-1)) continue;
    const others = names.map((_, at) => at).filter((at) => !order.includes(at) && !ASIDE_NAME.test(names[at]));
    if (layout === 'triplets' && others.length === 2 && others.every((at, part) => PART_NAMES[part].test(names[at]))) {
      return { layout, order: [...order, ...others] };
    }
    const values = others.length > 1 ? others.filter((at) => VALUE_NAME.test(names[at])) : others;
    // Single letters may as well name the columns of a dense matrix, so they count only in the usual order.
    const isClear = order.every((at, role) => names[at].length > 1 || (at === role && others.length < 2));
    if (isClear && values.length === Math.min(1, others.length)) return { layout, order: [...order, ...values] };
  }
  return null;
}

/** Whether two names read as the heads of two columns of vertices: 'city1, city2' or 'parent, child'. */
export function headsPairs([first = '', second = '']: readonly string[]): boolean {
  const [, stem, mark] = /^(\p{L}{3,30}[ _.-]?)(1|A|(?<!\p{L})[ax])$/u.exec(first) ?? [];
  const isTwin = mark !== undefined && second === stem + String.fromCharCode(mark.charCodeAt(0) + 1);
  return isTwin || PAIR_WORDS.test(`${first.slice(0, 30)} ${second.slice(0, 30)}`);
}

/** What a file's comments declare. */
export interface Declarations {
  layout?: TableLayout;
  directed?: boolean;
  shape?: [number, number];
  /** The columns that the comments account for. One more holds times. */
  width?: number;
  /** Whether an edge that is listed again, in either direction, is a further edge. */
  repeatsAdd?: boolean;
}

/** KONECT starts with '% asym positive', and may go on with the numbers of edges, rows and columns. */
function konectDeclarations([first = '', second = '']: readonly string[]): Declarations | null {
  const kind = /^\s*%+\s*(sym|asym|bip)\b(?:\s+\w+)?\s*$/i.exec(first)?.[1].toLowerCase();
  if (!kind) return null;
  const [, rows, cols] = (/^\s*%\s*\d+\s+(\d+)\s+(\d+)\s*$/.exec(second) ?? []).map(Number);
  const shape: Declarations['shape'] = kind === 'bip' || rows === cols ? [rows, cols] : undefined;
  const layout = kind === 'bip' ? 'ratings' : 'edges';
  return { layout, directed: kind !== 'sym', width: 3, repeatsAdd: true, shape: rows > 0 ? shape : undefined };
}

export function declarationsOf(comments: readonly string[]): Declarations {
  const konect = konectDeclarations(comments);
  if (konect) return konect;
  const says = (pattern: RegExp): RegExpExecArray | null =>
    comments.map((text) => pattern.exec(text)).find(Boolean) ?? null;
  const names = comments.map((text) => text.split(/[\s,;#%]+/).filter(Boolean));
  const heading = names.find((words) => rolesOf(words)?.order.every((at, role) => at === role)) ?? [];
  const roles = rolesOf(heading);
  const [rows, cols] = [/^\W*rows\s*[:=]\s*(\d+)\s*$/i, /^\W*col(?:umn)?s\s*[:=]\s*(\d+)\s*$/i].map(says);
  const isGraph = says(/\b(?:(?:un)?directed|unweighted|edges)\b/i);
  const isDirected = says(/(?<!\b(?:not|non|un)[ -])\b(?:directed|asym)\b(?!\W*(?:false|no|0)\b)/i);
  return {
    layout: roles?.layout ?? (isGraph ? 'edges' : undefined),
    directed: isDirected ? true : says(/\bundirected\b/i) ? false : undefined,
    shape: rows && cols ? [Number(rows[1]), Number(cols[1])] : undefined,
    width: roles && heading.length === roles.order.length + 1 ? roles.order.length : undefined,
  };
}

/** Seconds or milliseconds since 1970, from 1973 to 2103. */
export const isUnixTime = (value: number): boolean =>
  (value >= 1e8 && value <= 4.2e9) || (value >= 1e11 && value <= 4.2e12);
