;; Decodes the usual spellings of numbers, dates and timestamps, a column at a time. It never finds a value bad: it
;; leaves NULLs, and whatever else it is unsure of, to the parsers in src/columns/text.
;;
;; Both functions decode the $count rows whose numbers are at $rows. Row r's start and end are the two words at
;; $cells + r * $stride. Value i goes to $out + i * $width. Each i that is left goes to $left, and their count is returned.
(module
  (import "env" "memory" (memory 1))

  ;; Up to 18 characters of digits and a point, after an optional minus. With $unit above 0 the value is stored as a
  ;; whole number of 1/$unit, and must be exact; with $unit 0, as a float. Its digits must stay below $limit.
  (func (export "decodeNumbers")
    (param $cells i32) (param $stride i32) (param $rows i32) (param $count i32) (param $out i32) (param $width i32)
    (param $left i32) (param $unitAsFloat f64) (param $limitAsFloat f64) (result i32)
    (local $i i32) (local $leftCount i32) (local $cell i32) (local $at i32) (local $end i32) (local $negative i32)
    (local $digit i32) (local $digits i64) (local $divisor i64) (local $unit i64) (local $limit i64) (local $float f64)
    (local.set $unit (i64.trunc_f64_s (local.get $unitAsFloat)))
    (local.set $limit (i64.trunc_f64_s (local.get $limitAsFloat)))
    (loop $eachRow
      (if (i32.eq (local.get $i) (local.get $count)) (then (return (local.get $leftCount))))
      (local.set $cell (i32.add (local.get $cells) (i32.mul (i32.load (local.get $rows)) (local.get $stride))))
      (local.set $at (i32.load (local.get $cell)))
      (local.set $end (i32.load offset=4 (local.get $cell)))
      (block $stored
        (block $leave
          (br_if $leave (i32.lt_s (local.get $at) (i32.const 0)))
          (local.set $negative (i32.eq (i32.load8_u (local.get $at)) (i32.const 0x2d)))
          (local.set $at (i32.add (local.get $at) (local.get $negative)))
          (br_if $leave (i32.ge_u (i32.sub (i32.sub (local.get $end) (local.get $at)) (i32.const 1)) (i32.const 18)))
          ;; The value is $digits / $divisor.
          (local.set $digits (i64.const 0))
          (local.set $divisor (i64.const 1))
          (block $read
            (loop $whole
              (local.set $digit (i32.sub (i32.load8_u (local.get $at)) (i32.const 0x30)))
              (local.set $at (i32.add (local.get $at) (i32.const 1)))
              (if (i32.le_u (local.get $digit) (i32.const 9))
                (then
                  (local.set $digits
                    (i64.add (i64.mul (local.get $digits) (i64.const 10)) (i64.extend_i32_u (local.get $digit))))
                  (br_if $whole (i32.lt_u (local.get $at) (local.get $end)))
                  (br $read))))
            ;; The point is two below the digit 0.
            (br_if $leave (i32.or (i32.ne (local.get $digit) (i32.const -2)) (i32.eq (local.get $at) (local.get $end))))
            (loop $fraction
              (local.set $digit (i32.sub (i32.load8_u (local.get $at)) (i32.const 0x30)))
              (br_if $leave (i32.gt_u (local.get $digit) (i32.const 9)))
              (local.set $digits
                (i64.add (i64.mul (local.get $digits) (i64.const 10)) (i64.extend_i32_u (local.get $digit))))
              (local.set $divisor (i64.mul (local.get $divisor) (i64.const 10)))
              (local.set $at (i32.add (local.get $at) (i32.const 1)))
              (br_if $fraction (i32.lt_u (local.get $at) (local.get $end)))))
          (loop $padWithZeros
            (br_if $leave (i64.ge_u (local.get $digits) (local.get $limit)))
            (if (i64.lt_u (local.get $divisor) (local.get $unit))
              (then
                (local.set $digits (i64.mul (local.get $digits) (i64.const 10)))
                (local.set $divisor (i64.mul (local.get $divisor) (i64.const 10)))
                (br $padWithZeros))))
          (if (i64.eq (local.get $divisor) (local.get $unit))
            (then
              ;; In a narrow column, the next value overwrites the upper half.
              (i64.store (local.get $out)
                (select (i64.sub (i64.const 0) (local.get $digits)) (local.get $digits) (local.get $negative)))
              (br $stored)))
          (br_if $leave (i64.ne (local.get $unit) (i64.const 0)))
          (local.set $float (f64.div (f64.convert_i64_s (local.get $digits)) (f64.convert_i64_s (local.get $divisor))))
          (if (local.get $negative) (then (local.set $float (f64.neg (local.get $float)))))
          (f64.store (local.get $out) (local.get $float))
          (br_if $stored (i32.eq (local.get $width) (i32.const 8)))
          ;; A double halfway between two floats may have been rounded the wrong way for a second rounding.
          (br_if $leave
            (i64.eq (i64.and (i64.reinterpret_f64 (local.get $float)) (i64.const 0x1fffffff)) (i64.const 0x10000000)))
          (f32.store (local.get $out) (f32.demote_f64 (local.get $float)))
          (br $stored))
        (i32.store (i32.add (local.get $left) (i32.shl (local.get $leftCount) (i32.const 2))) (local.get $i))
        (local.set $leftCount (i32.add (local.get $leftCount) (i32.const 1))))
      (local.set $rows (i32.add (local.get $rows) (i32.const 4)))
      (local.set $out (i32.add (local.get $out) (local.get $width)))
      (local.set $i (i32.add (local.get $i) (i32.const 1)))
      (br $eachRow))
    (unreachable))

  ;; With $width 4, `yyyy-MM-dd` as days. With $width 8, `yyyy-MM-dd HH:mm:ss` as microseconds, with a space or a T, any
  ;; fraction and, if $zoned, a Z.
  (func (export "decodeTimes")
    (param $cells i32) (param $stride i32) (param $rows i32) (param $count i32) (param $out i32) (param $width i32)
    (param $left i32) (param $zoned i32) (result i32)
    (local $i i32) (local $leftCount i32) (local $cell i32) (local $at i32) (local $end i32)
    (local $text v128) (local $pairs v128) (local $good i32) (local $year i32) (local $month i32) (local $day i32)
    (local $days i32) (local $digit i32) (local $second i32) (local $micros i32) (local $place i32)
    (loop $eachRow
      (if (i32.eq (local.get $i) (local.get $count)) (then (return (local.get $leftCount))))
      (local.set $cell (i32.add (local.get $cells) (i32.mul (i32.load (local.get $rows)) (local.get $stride))))
      (local.set $at (i32.load (local.get $cell)))
      (local.set $end (i32.load offset=4 (local.get $cell)))
      (block $stored
        (block $leave
          (br_if $leave (i32.lt_s (local.get $at) (i32.const 0)))
          ;; Less "0000-00-00 00:00", each byte is at most its digit's largest value, and each mark is 0.
          (local.set $text
            (i8x16.sub (v128.load (local.get $at)) (v128.const i8x16 48 48 48 48 45 48 48 45 48 48 32 48 48 58 48 48)))
          (local.set $good
            (i8x16.bitmask (i8x16.le_u (local.get $text) (v128.const i8x16 9 9 9 9 0 1 9 0 3 9 0 2 9 0 5 9))))
          (br_if $leave (i32.ne (i32.and (local.get $good) (i32.const 0x3ff)) (i32.const 0x3ff)))
          ;; Lanes: century, year, month, day, hour, minute. Each holds its tens in the low byte and its ones in the high.
          (local.set $pairs (i8x16.shuffle 0 1 2 3 5 6 8 9 11 12 14 15 0 0 0 0 (local.get $text) (local.get $text)))
          (local.set $pairs
            (i16x8.shr_u
              (i16x8.mul (local.get $pairs) (v128.const i16x8 0xa01 0xa01 0xa01 0xa01 0xa01 0xa01 0 0))
              (i32.const 8)))
          (local.set $year
            (i32.add
              (i32.mul (i16x8.extract_lane_u 0 (local.get $pairs)) (i32.const 100))
              (i16x8.extract_lane_u 1 (local.get $pairs))))
          (local.set $month (i16x8.extract_lane_u 2 (local.get $pairs)))
          (local.set $day (i32.sub (i16x8.extract_lane_u 3 (local.get $pairs)) (i32.const 1)))
          (br_if $leave (i32.ge_u (i32.sub (local.get $month) (i32.const 1)) (i32.const 12)))
          ;; Two bits a month give its days above 28. A leap day is left.
          (br_if $leave
            (i32.ge_u (local.get $day)
              (i32.add (i32.const 28)
                (i32.and (i32.shr_u (i32.const 0x3bbeecc) (i32.shl (local.get $month) (i32.const 1))) (i32.const 3)))))
          ;; As daysFromCivil: years start in March, and here count from -400.
          (local.set $year
            (i32.add (local.get $year) (i32.sub (i32.const 400) (i32.lt_u (local.get $month) (i32.const 3)))))
          (local.set $month
            (i32.add (local.get $month) (select (i32.const 9) (i32.const -3) (i32.lt_u (local.get $month) (i32.const 3)))))
          (local.set $days
            (i32.add
              (i32.add
                (i32.shr_u (i32.mul (local.get $year) (i32.const 1461)) (i32.const 2))
                (i32.sub (i32.div_u (local.get $year) (i32.const 400)) (i32.div_u (local.get $year) (i32.const 100))))
              (i32.add
                (i32.div_u (i32.add (i32.mul (local.get $month) (i32.const 153)) (i32.const 2)) (i32.const 5))
                (i32.sub (local.get $day) (i32.const 865565)))))
          (if (i32.eq (local.get $width) (i32.const 4))
            (then
              (br_if $leave (i32.ne (i32.sub (local.get $end) (local.get $at)) (i32.const 10)))
              (i32.store (local.get $out) (local.get $days))
              (br $stored)))

          (local.set $good
            (i32.or (local.get $good)
              (i32.shl (i32.eq (i32.load8_u offset=10 (local.get $at)) (i32.const 0x54)) (i32.const 10))))
          (br_if $leave (i32.ne (local.get $good) (i32.const 0xffff)))
          (br_if $leave (i32.gt_u (i16x8.extract_lane_u 4 (local.get $pairs)) (i32.const 23)))
          (br_if $leave (i32.ne (i32.load8_u offset=16 (local.get $at)) (i32.const 0x3a)))
          (local.set $second (i32.sub (i32.load8_u offset=17 (local.get $at)) (i32.const 0x30)))
          (local.set $digit (i32.sub (i32.load8_u offset=18 (local.get $at)) (i32.const 0x30)))
          (br_if $leave (i32.or (i32.gt_u (local.get $second) (i32.const 5)) (i32.gt_u (local.get $digit) (i32.const 9))))
          (local.set $second
            (i32.add
              (i32.add (i32.mul (local.get $second) (i32.const 10)) (local.get $digit))
              (i32.add
                (i32.mul (i16x8.extract_lane_u 4 (local.get $pairs)) (i32.const 3600))
                (i32.mul (i16x8.extract_lane_u 5 (local.get $pairs)) (i32.const 60)))))
          (local.set $at (i32.add (local.get $at) (i32.const 19)))
          (br_if $leave (i32.gt_u (local.get $at) (local.get $end)))
          (local.set $end
            (i32.sub (local.get $end)
              (i32.and (local.get $zoned) (i32.eq (i32.load8_u (i32.sub (local.get $end) (i32.const 1))) (i32.const 0x5a)))))
          (local.set $micros (i32.const 0))
          (if (i32.lt_u (local.get $at) (local.get $end))
            (then
              (br_if $leave (i32.ne (i32.load8_u (local.get $at)) (i32.const 0x2e)))
              (local.set $place (i32.const 1000000))
              (loop $fraction
                (if (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (local.get $end))
                  (then
                    (local.set $digit (i32.sub (i32.load8_u (local.get $at)) (i32.const 0x30)))
                    (br_if $leave (i32.gt_u (local.get $digit) (i32.const 9)))
                    (local.set $place (i32.div_u (local.get $place) (i32.const 10)))
                    (local.set $micros (i32.add (local.get $micros) (i32.mul (local.get $digit) (local.get $place))))
                    (br $fraction))))))
          (i64.store (local.get $out)
            (i64.add
              (i64.mul (i64.extend_i32_s (local.get $days)) (i64.const 86400000000))
              (i64.add
                (i64.mul (i64.extend_i32_u (local.get $second)) (i64.const 1000000))
                (i64.extend_i32_u (local.get $micros)))))
          (br $stored))
        (i32.store (i32.add (local.get $left) (i32.shl (local.get $leftCount) (i32.const 2))) (local.get $i))
        (local.set $leftCount (i32.add (local.get $leftCount) (i32.const 1))))
      (local.set $rows (i32.add (local.get $rows) (i32.const 4)))
      (local.set $out (i32.add (local.get $out) (local.get $width)))
      (local.set $i (i32.add (local.get $i) (i32.const 1)))
      (br $eachRow))
    (unreachable)))
