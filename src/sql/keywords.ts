/** The keywords, apart from the lexer so that the console's editor can have them without it. */

/** These are names only in backticks, or after a dot. */
export const RESERVED = [
  'AND',
  'AS',
  'CASE',
  'DISTINCT',
  'FROM',
  'NOT',
  'NULL',
  'OR',
  'SELECT',
  'WHEN',
  'WHERE',
] as const;

// biome-ignore format: a word list
export const NON_RESERVED = [
  'PURGE',
  'BOTH', 'FILTER', 'FUNCTION', 'FUNCTIONS', 'ILIKE', 'LEADING', 'PLACING', 'REGEXP', 'RLIKE', 'TRAILING',
  'ADD', 'ALL', 'ALTER', 'ASC', 'AWAIT', 'BAD', 'BETWEEN', 'BY', 'CAST', 'CHANGE', 'COLUMN', 'COLUMNS', 'COMMENT',
  'CONSTRAINT', 'CREATE', 'DELETE', 'DESC', 'DESCRIBE', 'DIV', 'DROP', 'DRY', 'ELSE', 'END', 'ENFORCED', 'ESCAPE',
  'EXISTS', 'EXTENDED', 'EXTERNAL', 'FALSE', 'FIRST', 'FOR', 'FORMATTED', 'GROUP', 'HAVING', 'HISTORY', 'HOURS', 'IF',
  'IGNORE', 'IN', 'INSERT', 'INTO', 'IS', 'KEY', 'LAST', 'LIKE', 'LIMIT', 'LOCATION', 'NULLS', 'OF', 'OFFSET', 'ON',
  'OPTIMIZE', 'OPTIONS', 'ORDER', 'PARTITIONED', 'PRIMARY', 'RECORDS', 'RENAME', 'RESET', 'RETAIN', 'RUN', 'SET',
  'SHOW', 'START', 'STMPROPERTIES', 'STOP', 'STORED', 'STREAM', 'STREAMS', 'SYSTEM_TIME', 'SYSTEM_VERSION', 'TABLE',
  'TABLES', 'TBLPROPERTIES', 'THEN', 'TIMEOUT', 'TIMESTAMP', 'TO', 'TRUE', 'TRUNCATE', 'TRY_CAST', 'TYPE', 'UNKNOWN',
  'UNSET', 'UPDATE', 'USING', 'VACUUM', 'VALUES', 'VERSION', 'WITH',
  'DELAY', 'WATERMARK',
  'ANTI', 'CROSS', 'EXCEPT', 'FULL', 'INNER', 'INTERSECT', 'JOIN', 'LATERAL', 'LEFT', 'MINUS', 'NATURAL', 'OUTER',
  'RIGHT', 'SEMI', 'UNION', 'VIEW',
  'CUBE', 'CURRENT', 'FOLLOWING', 'GROUPING', 'OVER', 'PARTITION', 'PRECEDING', 'QUALIFY', 'RANGE', 'RESPECT', 'ROLLUP',
  'ROW', 'ROWS', 'SETS', 'UNBOUNDED', 'WINDOW',
  'ANY', 'EXPLAIN', 'MATCHED', 'MERGE', 'NAME', 'OVERWRITE', 'PIVOT', 'REPLACE', 'SOME', 'SOURCE', 'TARGET', 'VIEWS',
] as const;
