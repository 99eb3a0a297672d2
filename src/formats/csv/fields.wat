;; Splits the usual CSV records into fields, 16 bytes at a time: a one-byte delimiter, no escape inside quotes, and
;; enough fields. It leaves every other record to fields.ts.
(module
  (import "env" "memory" (memory 1))

  ;; $records holds three words a record, its start and end first. The first $width fields of each go to $cells as a
  ;; start and an end; the start of an empty, unquoted field is -1. The numbers of the records that it leaves go to
  ;; $left, and their count is returned. $quote and $escape are -1 if there is none. A record with a value past its
  ;; first $most fields is left too.
  (func (export "splitFields")
    (param $records i32) (param $count i32) (param $cells i32) (param $width i32) (param $left i32)
    (param $delimiter i32) (param $quote i32) (param $escape i32) (param $most i32) (result i32)
    (local $record i32) (local $leftCount i32) (local $end i32) (local $cell i32)
    (local $from i32) (local $to i32) (local $at i32) (local $hits i32) (local $block v128)
    (local $delimiters v128) (local $quotes v128) (local $escapes v128)
    (local.set $delimiters (i8x16.splat (local.get $delimiter)))
    (local.set $quotes (i8x16.splat (local.get $quote)))
    (local.set $escapes (i8x16.splat (local.get $escape)))
    (block $done
      (loop $eachRecord
        (br_if $done (i32.eq (local.get $record) (local.get $count)))
        (local.set $at (i32.load (local.get $records)))
        (local.set $end (i32.load offset=4 (local.get $records)))
        ;; $cell runs through this record's cells, and $cells moves on to the next record's.
        (local.set $cell (local.get $cells))
        (local.set $cells (i32.add (local.get $cells) (i32.shl (local.get $width) (i32.const 3))))
        (block $split
          (block $leave
            (loop $eachField
              ;; Either arm sets the field's $from and $to, and leaves $at on the delimiter or at $end.
              (if (i32.eq (i32.load8_u (local.get $at)) (local.get $quote))
                (then
                  (local.set $from (local.tee $at (i32.add (local.get $at) (i32.const 1))))
                  (loop $seekQuote
                    (br_if $leave (i32.ge_u (local.get $at) (local.get $end)))
                    (local.set $block (v128.load (local.get $at)))
                    (local.set $hits
                      (i8x16.bitmask
                        (v128.or
                          (i8x16.eq (local.get $block) (local.get $quotes))
                          (i8x16.eq (local.get $block) (local.get $escapes)))))
                    (local.set $at (i32.add (local.get $at) (i32.ctz (i32.or (local.get $hits) (i32.const 0x10000)))))
                    (br_if $seekQuote (i32.eqz (local.get $hits))))
                  (local.set $to (local.get $at))
                  (local.set $at (i32.add (local.get $at) (i32.const 1)))
                  (br_if $leave (i32.gt_u (local.get $at) (local.get $end)))
                  (br_if $leave (i32.ne (i32.load8_u (local.get $to)) (local.get $quote)))
                  (br_if $leave
                    (i32.and
                      (i32.ne (local.get $at) (local.get $end))
                      (i32.ne (i32.load8_u (local.get $at)) (local.get $delimiter)))))
                (else
                  (local.set $from (local.get $at))
                  (loop $seekDelimiter
                    (local.set $hits (i8x16.bitmask (i8x16.eq (v128.load (local.get $at)) (local.get $delimiters))))
                    (if (i32.eqz (local.get $hits))
                      (then
                        (local.set $at (i32.add (local.get $at) (i32.const 16)))
                        (br_if $seekDelimiter (i32.lt_u (local.get $at) (local.get $end))))))
                  (local.set $at (i32.add (local.get $at) (i32.ctz (local.get $hits))))
                  (if (i32.gt_u (local.get $at) (local.get $end)) (then (local.set $at (local.get $end))))
                  (local.set $to (local.get $at))
                  (local.set $from (select (i32.const -1) (local.get $from) (i32.eq (local.get $from) (local.get $to))))))
              ;; Surplus fields are not stored, but are still scanned for a quote that is left open.
              (if (i32.lt_u (local.get $cell) (local.get $cells))
                (then
                  (i32.store (local.get $cell) (local.get $from))
                  (i32.store offset=4 (local.get $cell) (local.get $to)))
                (else
                  (br_if $leave
                    (i32.and
                      (i32.ge_s (local.get $from) (i32.const 0))
                      (i32.ge_u
                        (i32.add (i32.shr_u (i32.sub (local.get $cell) (local.get $cells)) (i32.const 3)) (local.get $width))
                        (local.get $most))))))
              (local.set $cell (i32.add (local.get $cell) (i32.const 8)))
              (local.set $at (i32.add (local.get $at) (i32.const 1)))
              (br_if $eachField (i32.le_u (local.get $at) (local.get $end))))
            (br_if $split (i32.ge_u (local.get $cell) (local.get $cells))))
          (i32.store (i32.add (local.get $left) (i32.shl (local.get $leftCount) (i32.const 2))) (local.get $record))
          (local.set $leftCount (i32.add (local.get $leftCount) (i32.const 1))))
        (local.set $records (i32.add (local.get $records) (i32.const 12)))
        (local.set $record (i32.add (local.get $record) (i32.const 1)))
        (br $eachRecord)))
    (local.get $leftCount)))
