// The flags that commands share, and parsers that refuse a mistyped value with the nearest valid one.

import { type Command, Option } from 'commander';
import { checkChoice, refuseOption } from '../core/validate.ts';
import type { OptionTable } from '../drivers/options.ts';
import { SHARED_OPTIONS } from '../drivers/options.ts';
import { type ReadOptions, TABLE_LAYOUTS } from '../io/reading.ts';
import { looksNumeric, NumeralReader } from '../io/text/numerals.ts';
import type { SharedOptions } from '../runtime/options.ts';

export type ReadFlags = Omit<ReadOptions, 'signal' | 'onSummary'> & {
  json?: boolean;
  quiet?: boolean;
  labels?: boolean;
};

export interface SolverFlags extends ReadFlags, Pick<SharedOptions, 'backend' | 'precision' | 'tol' | 'seed'> {
  method?: string;
  maxIterations?: number;
  option?: Record<string, unknown>;
}

const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** The library's messages name options, where a user of the command has flags. */
export const inFlagTerms = (message: string): string =>
  message
    .replace(/the option (header|rowLabels|symmetric|timeStamps) to true or false/g, (_, name) => {
      return `${flagOf(name)} or ${flagOf(name).replace('--', '--no-')}`;
    })
    .replace(
      /[Ss]et the option (header|symmetric) to false/g,
      (_, name) => `pass ${flagOf(name).replace('--', '--no-')}`,
    )
    .replace(
      /the option (layout|vertices|timeStamps|indexBase|symmetric|shape|header|rowLabels|decimal|member|maxBytes)\b/g,
      (_, name) => flagOf(name),
    );

export function parseNumber(name: string, text: string): number {
  const value = Number(text.replace(/^([+-]?)inf$/i, '$1Infinity'));
  return text.trim() === '' || Number.isNaN(value) ? refuseOption(name, 'a number', text) : value;
}

export function parsePair(name: string, text: string, separator = ','): [number, number] {
  const parts = text.split(separator);
  if (parts.length !== 2) refuseOption(name, `two numbers, as in 2${separator}5`, text);
  return [parseNumber(name, parts[0]), parseNumber(name, parts[1])];
}

/** A flag whose value goes through `parse`, which gets the flag's name for its messages. */
export function flag<T>(syntax: string, help: string, parse: (name: string, text: string) => T): Option {
  const option = new Option(syntax, help);
  return option.argParser((text) => parse(option.long ?? option.short ?? syntax, text));
}

export const numberFlag = (syntax: string, help: string): Option => flag(syntax, help, parseNumber);

export const choiceFlag = (syntax: string, help: string, choices: readonly string[]): Option =>
  flag(syntax, `${help}: ${choices.join(', ')}`, (name, text) => checkChoice(name, text, choices));

function addExtraOption(text: string, earlier: Record<string, unknown> = {}): Record<string, unknown> {
  const [, name, value] = /^(\w+)=(.+)$/s.exec(text) ?? refuseOption('--option', 'NAME=VALUE', text);
  try {
    return { ...earlier, [name]: JSON.parse(value) };
  } catch {
    return { ...earlier, [name]: value };
  }
}

export function withReadFlags(command: Command): Command {
  return command
    .optionsGroup('Output:')
    .option('--json', 'print one JSON document in place of the table')
    .option('-q, --quiet', 'print no progress and no notes')
    .option('--no-labels', 'leave the names of vertices or rows out of the results')
    .optionsGroup('Reading the matrix, where its content leaves a doubt:')
    .addOption(choiceFlag('--layout <layout>', 'what a plain table holds', TABLE_LAYOUTS))
    .addOption(choiceFlag('--vertices <kind>', 'what the numbers that lead a row are', ['numbers', 'names']))
    .option('--time-stamps', 'the last column holds times')
    .option('--no-time-stamps', 'the last column holds values')
    .addOption(numberFlag('--index-base <0|1>', 'the first index of triplets or edges'))
    .option('--symmetric', 'mirror triplets or edges')
    .option('--no-symmetric', 'take edges as directed')
    .addOption(flag('--shape <MxN>', 'the size of a matrix of triplets', (name, text) => parsePair(name, text, 'x')))
    .option('--header', 'the first row holds names')
    .option('--no-header', 'the first row holds data')
    .option('--row-labels', 'the first column holds names')
    .option('--no-row-labels', 'the first column holds data')
    .option('--decimal <mark>', 'the decimal mark, a point or a comma')
    .option('--member <name>', 'the file to read from an archive, or the variable from a .mat')
    .addOption(numberFlag('--max-bytes <n>', 'the limit on decompressed size'));
}

/** Adds the flags that a call's table of options declares. Values are checked by the call itself. */
export function withFlagsOf(command: Command, table: OptionTable): Command {
  for (const [name, { flag: described, choices }] of Object.entries(table)) {
    if (!described) continue;
    const [value, help] = described;
    const syntax = `${name.length === 1 ? `-${name}` : flagOf(name)}${value && ` <${value}>`}`;
    const isText = value === '' || value === 'name';
    command.addOption(
      isText ? new Option(syntax, help) : choices ? choiceFlag(syntax, help, choices) : numberFlag(syntax, help),
    );
  }
  return command;
}

export function withSolverFlags(command: Command): Command {
  withFlagsOf(command.optionsGroup('Solver:'), SHARED_OPTIONS).option(
    '--option <name=value>',
    'any other option of the library call; repeatable',
    addExtraOption,
  );
  return withReadFlags(command);
}

/** The entries that were given, since a call refuses even an undefined option that it does not have. */
export const given = <T extends object>(options: T): T =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;

export function parsePoint(name: string, text: string): number | { re: number; im: number } {
  if (!looksNumeric(text) || text.includes(',') || /n/i.test(text))
    refuseOption(name, 'a number, such as 2.5 or 1+2i', text);
  if (Math.abs(Number(text)) === Infinity) refuseOption(name, 'finite', text);
  const numerals = new NumeralReader('.');
  const re = numerals.read(text, 1);
  return numerals.imaginary ? { re, im: numerals.imaginary } : re;
}
