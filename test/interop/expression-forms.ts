/** The forms that random expressions take, by the kind of their result. `$kind` is an expression of that kind. */

const list = (text) => text.trim().split(/\s*;\s*/);

/** Puts each word in the place of `@`. In a word, `~` is a space. */
const each = (words, forms) =>
  words.split(' ').flatMap((word) => list(forms.replaceAll('@', () => word.replaceAll('~', ' '))));

const casts = (types, usual = '$number') =>
  each(
    types,
    `CAST($scalar AS @); TRY_CAST($scalar AS @); CAST($text AS @); CAST(${usual} AS @); TRY_CAST(${usual} AS @)`,
  );

/** For every kind. `$same` is of that kind. */
export const CHOICES = list(`if($bool, $same, $same); coalesce($same, $same, $same); nvl($same, $same);
  CASE WHEN $bool THEN $same WHEN $bool THEN $same END; CASE $int WHEN $number THEN $same ELSE $same END;
  nullif($same, $same); nvl2($any, $same, $same); greatest($same, $same); least($same, $same, $same);
  array($same, $same)[$few]; named_struct('x', $same).x`);

const ARITHMETIC = (a, b) => [
  ...each('+ - * %', `(${a} @ ${b}); (${b} @ ${a})`),
  ...each('pmod try_add try_subtract try_multiply try_mod', `@(${a}, ${b})`),
  ...list(
    `(- ${a}); (+ ${a}); abs(${a}); round(${a}); round(${a}, 1); round(${a}, -1); bround(${a}, 1); bround(${a}, -2)`,
  ),
];

export const FORMS = {
  bool: [
    ...each('= <> < <= > >= <=>', '($number @ $number); ($text @ $scalar); ($time @ $time); ($text @ $text)'),
    ...each(
      '= < <=>',
      '($array @ $array); ($scalar @ $scalar); ($struct @ $struct); ($span @ $span); ($text @ $number); ($time @ $text)',
    ),
    ...each('AND OR', '($bool @ $bool); ($bool @ $bool @ $bool)'),
    ...each('contains startswith endswith', '@($text, $part)'),
    ...each('$number $text $time', '(@ IN (@, @)); (@ NOT IN (@, $scalar)); (@ BETWEEN @ AND @)'),
    ...casts('BOOLEAN'),
    ...list(`(NOT $bool); ($any IS NULL); ($any IS NOT NULL); ($bool IS NOT TRUE); isnan($real); ($text LIKE '%a_%');
      ($text ILIKE '%É%'); ($text RLIKE '^[0-9-]+$'); ($number IS DISTINCT FROM $number); array_contains($array, $number);
      arrays_overlap($array, $array); map_contains_key($map, $part); exists($array, x -> x > $number);
      forall($array, x -> x IS NULL OR $bool); ($int IN (1, 25, NULL)); ($decimal > 2); ($real = 0.5); luhn_check($text)`),
  ],
  int: [
    ...ARITHMETIC('$int', '$int'),
    ...each('& | ^ <<', '($int @ $int)'),
    // Spark cannot parse >> anywhere after the word ARRAY.
    ...each('shiftright shiftrightunsigned', '@($int, $int)'),
    ...casts('TINYINT SMALLINT INT'),
    ...each('length octet_length ascii', '@($text)'),
    ...each('year quarter month day dayofweek dayofyear weekofyear hour minute second', '@($time)'),
    ...list(`(~ $int); bit_count($integer); instr($text, $part); locate($part, $text, $few); levenshtein($text, $text);
      find_in_set($part, $text); size($array); size($map); hash($any); hash($scalar, $scalar); datediff($time, $time);
      unix_date($date); extract(YEAR FROM $months); extract(MONTH FROM $months); extract(HOUR FROM $span);
      extract(DAY FROM $span); ($map)[$part]; ($struct).a; length($binary); json_array_length($json); ($int % 4);
      aggregate($array, 0, (s, x) -> s + int(x)); regexp_count($text, '[a-l1]')`),
  ],
  long: [
    ...ARITHMETIC('$long', '$integer'),
    ...each('& | ^', '($long @ $integer)'),
    ...each('shiftleft shiftright shiftrightunsigned', '@($long, $int)'),
    ...casts('BIGINT'),
    ...each('MONTH DAY HOUR SECOND', 'timestampdiff(@, $time, $time)'),
    ...list(`($integer div $integer); ($decimal div $number); ($span div $span); floor($real); ceil($real); ceil($integer);
      xxhash64($any); crc32($binary); factorial($few); unix_timestamp($time); unix_timestamp($text); unix_micros($stamp);
      unix_millis($stamp); array_position($array, $number); width_bucket($number, $number, $number, $few)`),
  ],
  real: [
    ...ARITHMETIC('$real', '$number'),
    ...casts('FLOAT DOUBLE'),
    ...each('sqrt cbrt exp ln log10 log2 sin atan sign rint degrees', '@($number)'),
    ...list(`($integer / $integer); ($real / $number); ($number / $real); try_divide($number, $number); ($text + $number);
      ($text * $text); pow($number, $few); hypot($number, $number); nanvl($real, $number); log($number, $number);
      months_between($time, $time); sign($interval)`),
  ],
  decimal: [
    ...ARITHMETIC('$decimal', '$decimal'),
    ...ARITHMETIC('$decimal', '$integer'),
    ...casts('DECIMAL(5,2) DECIMAL(18,0) DECIMAL(38,10)'),
    ...list(`($decimal / $decimal); ($decimal / $integer); ($integer / $decimal); floor($decimal); ceil($decimal);
      floor($number, 1); ceil($number, -1); ($decimal * 1.5); ($decimal + 10); ($integer * 0.01); extract(SECOND FROM $stamp);
      extract(SECOND FROM $span)`),
  ],
  text: [
    ...each('$any $number $time', 'CAST(@ AS STRING)'),
    ...each('upper lower initcap trim ltrim rtrim reverse hex base64 md5 sha1 url_encode soundex mask', '@($text)'),
    ...each('left right repeat substr', '@($text, $few)'),
    ...each('lpad rpad', '@($text, $few, $part)'),
    ...each('translate replace', '@($text, $part, $part)'),
    ...list(`substr($text, $int, $int); substr($text, $few, $few); ($text || $scalar); concat($text, $text, $text);
      concat_ws($part, $text, $array, $scalar); substring_index($text, $part, $few); split_part($text, $part, $place);
      overlay($text, $part, $few, $few); btrim($text, $part); elt($few, $text, $scalar); chr($integer); hex($integer);
      bin($integer); conv($text, 16, 10); format_number($number, $few); typeof($any); hex($binary); base64($binary);
      regexp_replace($text, '[a1]+', '<$0>'); regexp_extract($text, '([0-9]+)-?', 1); array_join($array, $part);
      date_format($time, 'yyyy-MM-dd HH:mm:ss.SSS XXX'); date_format($time, 'EEE d MMM yy h a Z O VV'); from_unixtime($int);
      to_json(named_struct('v', $any)); get_json_object($json, '$.a'); ($struct).b; dayname($time);
      format_number($number, '#,##0.0#'); format_number($number, '#.##'); format_number($number, '00000'); format_number($number, '#.00'); ($text + $span)`),
  ],
  binary: list(`CAST($scalar AS BINARY); unhex($text); encode($text, 'UTF-8'); substr($binary, $few, $few);
    concat($binary, $binary); unbase64(base64($binary)); try_to_binary($text); try_to_binary($text, 'base64')`),
  date: [
    ...casts('DATE', '$time'),
    ...each('date_add date_sub add_months', '@($time, $few)'),
    ...list(`($date + $few); ($date - $few); ($date + $months); ($date - $months); last_day($time); trunc($time, $level);
      next_day($time, 'TU'); to_date($text); to_date($time); to_date($text, 'yyyy-M-d'); make_date($int, $few, $few);
      date_from_unix_date($few); ($date + INTERVAL 30 DAYS)`),
  ],
  stamp: [
    ...casts('TIMESTAMP TIMESTAMP_NTZ', '$time'),
    ...each('+ -', '($time @ $span); ($stamp @ $months); ($time @ INTERVAL 36 HOURS)'),
    ...each('MONTH DAY HOUR MILLISECOND', 'timestampadd(@, $few, $time)'),
    ...each('from_utc_timestamp to_utc_timestamp', '@($time, $zone)'),
    ...list(`($span + $time); date_trunc($level, $time); to_timestamp($text); to_timestamp($text, 'yyyy-MM-dd HH:mm:ss');
      timestamp_seconds($int); timestamp_millis($int); timestamp_micros($long); convert_timezone($zone, $time);
      make_timestamp(2021, 3, 14, $few, $few, $few); to_timestamp_ntz($text)`),
  ],
  months: [
    ...each('+ -', '($months @ $months)'),
    ...each('INTERVAL~YEAR INTERVAL~MONTH', 'CAST($months AS @); CAST($few AS @); TRY_CAST($scalar AS @)'),
    ...list(`(- $months); abs($months); ($months * $few); ($months / $place); try_multiply($months, $number);
      try_divide($months, $number); try_add($months, $months); make_ym_interval($few, $few)`),
  ],
  span: [
    ...each('+ -', '($span @ $span)'),
    ...each('INTERVAL~HOUR INTERVAL~MINUTE~TO~SECOND', 'CAST($span AS @); CAST($few AS @); TRY_CAST($scalar AS @)'),
    ...list(`($time - $time); ($time - $time); ($date - $date); ($text - $time); (- $span); abs($span); ($few * $span); ($span / $place);
      ($span * $number); try_multiply($span, $number); try_divide($span, $number); try_subtract($span, $span);
      make_dt_interval($few, $few, $int, $few)`),
  ],
  array: [
    ...each('array_distinct sort_array array_sort reverse array_compact', '@($array)'),
    ...each('concat array_union array_intersect array_except', '@($array, $array)'),
    ...each('array_append array_remove', '@($array, $number)'),
    ...list(`array($number, $number); array($scalar, $scalar); array($text, $text); split($text, '[, ]'); map_keys($map);
      map_values($map); slice($array, $place, 2); array_repeat($scalar, $few); flatten(array($array, $array));
      transform($array, x -> x + $number); transform($array, (x, i) -> concat(x, i)); filter($array, x -> x <> $number);
      zip_with($array, $array, (x, y) -> coalesce(x, y)); CAST($array AS ARRAY<STRING>); CAST($array AS ARRAY<BIGINT>);
      sequence($few, $place);
      array_insert($array, $place, $int); from_json($json, 'ARRAY<INT>'); array(array_max($array), element_at($array, $place))`),
  ],
  map: list(`map('a', $number); map('a', $int, 'b', $number); map_filter($map, (k, v) -> v > $number);
    transform_values($map, (k, v) -> v * $number); map_concat($map, map('z', $int));
    map_zip_with($map, $map, (k, x, y) -> coalesce(x, 0) - y); CAST($map AS MAP<STRING, DOUBLE>)`),
  struct: list(`named_struct('a', $number, 'b', $text); from_json($json, 'a INT, b STRING');
    CAST($struct AS STRUCT<a: BIGINT, b: STRING>); from_csv($text, 'a INT, b STRING')`),
};
