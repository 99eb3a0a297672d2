/** Calls of string, number and aggregate functions to compare with Spark. */

const list = (text) => text.trim().split(/\s*;\s*/);
const texts = (text) => ({ type: 'STRING', values: text.split(';').map((each) => `'${each}'`) });

/** Edge values by kind, as SQL. NULL is added to each, and each is cast to `type`. */
export const KINDS = {
  text: texts(String.raw`;a; Héllo wörld ;日本語😀;aaa,b,,a;ßx ǆ ÉA;ab 12\n;a-1\r\n;-fF;${'long text, '.repeat(9)}`),
  part: texts(';a;,;aa;ö;😀; a;l'),
  url: texts('http://u:p@a.io:80/p%20q?a=1&b=#r;//a_b/c;mailto:a@b;a b;/x?b=2;http://[::1]/;http://1.2.3.400;%zz;'),
  urlpart: texts('HOST;PATH;QUERY;REF;PROTOCOL;FILE;AUTHORITY;USERINFO'),
  charset: texts('utf-8;UTF-16;UTF-16LE;UTF-16BE;UTF-32'),
  int: { type: 'INT', values: list('0; 1; -1; 25; -35; 2147483647; -2147483648') },
  small: { type: 'INT', values: list('0; 1; 2; 3; -1; -2; 7; 16') },
  byte: { type: 'TINYINT', values: list('0; -1; 5; 127; -128') },
  long: { type: 'BIGINT', values: list('0; -1; 65; 4294967296; 9223372036854775807; -9223372036854775808') },
  double: { type: 'DOUBLE', values: list("0; '-0.0'; 0.5; -2.5; 2.675; 1; 1234567.125; 1e-7; 'NaN'; 'Inf'; '-Inf'") },
  money: { type: 'DECIMAL(8,2)', values: list('0; 2.5; -2.55; 15; 999999.99; -0.01') },
  wide: { type: 'DECIMAL(30,4)', values: list('0; -1.5; 128; 12345678901234567890123.45') },
  bool: { type: 'BOOLEAN', values: ['true', 'false'] },
};

/** Puts each word in the place of `@`. */
const each = (words, templates) => words.split(' ').flatMap((word) => list(templates.replaceAll('@', () => word)));

/** Each `$kind` stands for a column of its own, filled at random from that kind's values. */
export const CALLS = [
  ...each('ltrim rtrim reverse initcap ascii base64 hex unhex md5 sha1 crc32 octet_length url_encode', '@($text)'),
  ...each('contains startswith endswith instr btrim replace levenshtein ilike concat_ws', '@($text, $part)'),
  ...each('boolean tinyint smallint bigint float double decimal', '@($text); @($money)'),
  ...each('ltrim trim find_in_set locate', '@($part, $text)'),
  ...each('left right repeat lpad', '@($text, $small)'),
  ...each('lpad rpad', '@($text, $small, $part); hex(@(binary($text), abs($small), binary($part)))'),
  ...each('sign rint sqrt cbrt exp expm1 ln log log2 log10 log1p degrees radians sin cos tan cot isnan', '@($double)'),
  ...each('sec csc asin acos atan sinh cosh tanh asinh acosh atanh', '@($double)'),
  ...each('pow hypot atan2 log nanvl pmod greatest least', '@($double, $double)'),
  ...each('floor ceil bround', '@($double); @($money); @($int); @($wide, 1); @($int, -1); @($double, 2)'),
  ...each('pmod mod try_add try_subtract try_multiply try_divide', '@($long, $int); @($byte, $byte); @($money, $int)'),
  ...each('& | ^ << >> >>>', '$long @ $int; $byte @ $byte'),
  ...each('$text $int $long $double $money $wide $bool', 'hash(@, array(@)); xxhash64(@, @); typeof(@); int(@)'),
  ...each(
    '$int $long $double $money',
    'format_number(@, $small); zeroifnull(@); nullifzero(@); bin(@); hex(@); chr(@)',
  ),
  ...each(
    String.raw`(a+),? (\w*)$ (?i)(É|L+?) ^(.)\S ([^\s\d]{2}) (\p{L})|\Q-\E (,|$) (\W)\z`,
    "$text RLIKE r'@'; regexp_extract_all($text, r'@'); regexp_replace($text, r'@', '<$1>'); split($text, r'@', $small)",
  ),
  ...list(`string($money); binary($text); date($text); timestamp($int);
    trim(BOTH $part FROM $text); trim(LEADING FROM $text); position($part IN $text); $text NOT ILIKE '%É%';
    lpad($int, 5, 0); sqrt($text); chr($double); bin($text); floor($text); ceil($text, 1); ceiling($long); floor(NULL);
    bround(float($double), 1); floor(float($double), 1); hash(float($double), struct($byte, $text)); $int >> 1 + 1 & 6;
    pmod($double, $int); pmod($wide, $money); pmod($int, 7); pmod($money, 3); try_add($text, 1); try_mod($long, $int);
    greatest($int, $money, NULL); least($text, $part); nanvl(float($double), NULL); decode($small, 1, 'a', NULL, 'b', 0);
    substr($text, 2, 5); substr($url, 3, 5); substr($url, 12); substr(binary($text), 2, 60);
    left(binary($text), 2); reverse(array($int, 1)); levenshtein($text, $part, 3); regexp_instr($text, 'l+|😀');
    regexp_count($text, '[a-l]'); regexp_replace($text, '(?<x>a)|b', '[$0]', 2); regexp_extract($text, '(a)|(l)', 2);
    split($text, ''); regexp_replace($text, r'\\s+$', ''); equal_null($int, $long); bit_get($long, 63); $text REGEXP 'a';
    format_string('%s %5s %2$s %o %10.3f%%', $money, $double, $byte, $double); format_number(float($double), 3)`),
  ...list(`translate($text, $part, $part); replace($text, $part, $part); locate($part, $text, $small); ~$byte;
    split_part($text, $part, nullif($small, 0)); substring_index($text, $part, $small); elt($small, $text, $int);
    overlay($text, $part, $small, $small); concat_ws($part, array($text, $part), $int); split($text, $part, $small);
    unbase64(base64($text)); encode($text, $charset); decode(encode($text, 'UTF-16'), 'UTF-16'); sha2($text, 384);
    conv($text, 16, -10); conv($long, 10, $small); factorial($small); bit_count($byte); nvl2($int, $long, $money);
    parse_url($url, $urlpart); parse_url($url, 'QUERY', 'b'); try_url_decode($url); regexp_substr($text, $part);
    format_string('%-5s|%,08d|%X|%+.2f|%b', $text, $int, $long, $double, $bool); $int BETWEEN $small AND $long`),
];

/** Each is computed for several groups of rows. */
export const AGGREGATE_CALLS = list(`collect_list($text); size(collect_set($int)); median($money); try_sum(abs($int));
  percentile($int, array(0.1, 0.9)); max_by($text, id); min_by($long, id); corr($small, $money); bit_xor($long);
  covar_pop($small, $money); covar_samp($small, $money); bit_and($byte); bit_or($int); count(*) FILTER (WHERE $bool);
  sum(DISTINCT $small) FILTER (WHERE $bool); max_by($int, id) FILTER (WHERE $bool); mode(id > 3);
  percentile_approx($money, array(0, 0.3, 1)); approx_percentile($int, 0.5, 100); approx_count_distinct($text);
  approx_count_distinct($long, 0.2); skewness($money); kurtosis($small); regr_slope($money, $small); listagg($text, '-');
  regr_intercept($money, $small); sum(make_dt_interval($small, 1)); avg(make_ym_interval($small, $byte));
  avg(make_dt_interval(0, 0, $small, $money)); median(make_dt_interval($small)); max(make_ym_interval($small))`);
