// Where the same SQL means something else from one database to the next.

export type Adapter = 'duckdb' | 'postgres' | 'trino' | 'spark';

export interface Meaning {
  /** The functions that are known here, beside those that all have. */
  readonly functions: readonly string[];
  readonly lowersNames?: 'unquoted' | 'all';
  /** Names stand in backticks, and a double quote begins a text. */
  readonly hasBackticks?: true;
  /** The direction in which nulls come first by default. */
  readonly nullsFirstIn?: 'asc' | 'desc';
  /** The order of texts depends on the database's locale. */
  readonly hasCollation?: true;
  /** NaN fails every comparison. Elsewhere it is the greatest number. */
  readonly hasUnorderedNaN?: true;
  /** In `order by`, an output's name hides a column's inside expressions too. */
  readonly prefersOutputNames?: true;
  readonly hasUsingColumnsFirst?: true;
  /** An output that casts a column has that column's name. */
  readonly namesCasts?: true;
  /** The places of a computed decimal are known, so it can be written as text. */
  readonly writesDecimals?: true;
  /** `7 / 2` is 3. */
  readonly dividesWhole?: true;
  readonly isNullOverZero?: true;
  /** The kinds of exact numbers whose quotient or mean is a double, and not a decimal of the database's choosing. */
  readonly quotientsAsDouble: readonly string[];
  readonly meansAsDouble: readonly string[];
  /** A sum of bigints is a decimal, and a part of a date is no whole number either. */
  readonly widensWhole?: true;
  /** `round(x, 2)` of a double rounds `x * 100`, or else the digits that it is written with. */
  readonly roundsDouble?: 'scaled' | 'written';
  readonly doubleToDecimal?: 'scaled' | 'written';
  readonly doubleToWhole: 'even' | 'away' | 'cut';
  readonly concatSkipsNulls?: true;
  readonly greatestSkipsNulls?: true;
  readonly likeEscape?: '\\';
  /** What `trim` takes off, as a class of a regular expression. */
  readonly blank?: string;
  /** What `upper` makes of ß. With `SS`, letter case is JavaScript's. */
  readonly upperSharpS?: 'ẞ' | 'ß' | 'SS';
  readonly missingPart: '' | null;
  /** A date stays one when an interval is added, or when it is truncated. */
  readonly addingKeepsDate?: true;
  readonly truncatingKeepsDate?: true;
  /** A date takes a number of days, and two dates give one. */
  readonly countsDays?: true;
  /** A timestamp has a number of places, 3 by default, and is written with all of them. */
  readonly hasTimePrecision?: true;
  /** What `date_diff` counts. */
  readonly dateDiff?: 'boundaries' | 'whole';
  /** Types whose spelling the parser loses, and that mean something else here than in DuckDB. */
  readonly unknownTypes?: RegExp;
  readonly isFloatDouble?: true;
  /** `numeric` with no digits keeps any number as it is. */
  readonly hasBareNumeric?: true;
}

const names = (list: string): string[] => list.split(' ');

const WHOLE = ['int', 'long'];

export const MEANINGS: Readonly<Record<Adapter, Meaning>> = {
  duckdb: {
    functions: names(
      'md5 ifnull if left right len instr strpos contains starts_with ends_with prefix suffix concat_ws split_part string_split str_split split string_to_array list_value array_extract array_length string_agg listagg group_concat array_agg list median quantile_cont any_value year quarter month day hour minute dayofweek isodow dayofyear week weekofyear last_day strftime timezone date_diff datediff date_add today get_current_timestamp epoch regexp_matches regexp_replace ** ^ // ~~* !~~* ilike_escape not_ilike_escape',
    ),
    quotientsAsDouble: [...WHOLE, 'decimal'],
    meansAsDouble: [...WHOLE, 'decimal'],
    roundsDouble: 'scaled',
    doubleToDecimal: 'scaled',
    writesDecimals: true,
    doubleToWhole: 'even',
    concatSkipsNulls: true,
    greatestSkipsNulls: true,
    blank: '[ \\u00a0\\u1680\\u2000-\\u200a\\u202f\\u205f\\u3000]',
    upperSharpS: 'ẞ',
    missingPart: '',
    countsDays: true,
    dateDiff: 'boundaries',
  },
  postgres: {
    functions: names(
      'md5 left right strpos starts_with concat_ws split_part timezone list_value array_extract string_agg array_agg quantile_cont ~~* !~~* ilike_escape not_ilike_escape',
    ),
    lowersNames: 'unquoted',
    nullsFirstIn: 'desc',
    hasCollation: true,
    namesCasts: true,
    hasUsingColumnsFirst: true,
    dividesWhole: true,
    quotientsAsDouble: [],
    meansAsDouble: [],
    widensWhole: true,
    doubleToWhole: 'even',
    concatSkipsNulls: true,
    greatestSkipsNulls: true,
    likeEscape: '\\',
    blank: ' ',
    missingPart: '',
    countsDays: true,
    unknownTypes: /\b(real|float4|float ?\(|char\b|character\b(?! varying)|bpchar|(varchar|varying|timestamp) ?\()/,
    isFloatDouble: true,
    hasBareNumeric: true,
  },
  trino: {
    functions: names(
      'if strpos starts_with concat_ws split_part split list_value array_extract array_agg year quarter month day hour minute week date_diff date_add',
    ),
    lowersNames: 'all',
    hasUnorderedNaN: true,
    prefersOutputNames: true,
    hasUsingColumnsFirst: true,
    dividesWhole: true,
    quotientsAsDouble: [],
    meansAsDouble: WHOLE,
    roundsDouble: 'scaled',
    doubleToDecimal: 'written',
    doubleToWhole: 'away',
    upperSharpS: 'ß',
    missingPart: null,
    addingKeepsDate: true,
    truncatingKeepsDate: true,
    hasTimePrecision: true,
    dateDiff: 'whole',
    unknownTypes: /\b(char\b|varchar ?\(|(decimal|numeric)\b(?! ?\())/,
  },
  spark: {
    functions: names(
      'md5 ifnull nvl if left right instr contains concat_ws split_part year quarter month day hour minute dayofyear weekofyear last_day ~~* !~~*',
    ),
    hasBackticks: true,
    namesCasts: true,
    nullsFirstIn: 'asc',
    prefersOutputNames: true,
    hasUsingColumnsFirst: true,
    isNullOverZero: true,
    quotientsAsDouble: WHOLE,
    meansAsDouble: WHOLE,
    roundsDouble: 'written',
    doubleToDecimal: 'written',
    doubleToWhole: 'cut',
    greatestSkipsNulls: true,
    likeEscape: '\\',
    blank: ' ',
    upperSharpS: 'SS',
    missingPart: '',
    addingKeepsDate: true,
    unknownTypes: /\b(char\b|(decimal|numeric)\b(?! ?\())/,
  },
};
