;; Splits records that have the shape of an earlier one: the same text around their values, byte for byte. It stops at
;; the first record that differs, or that has a nested value, an escape or an exponent.
(module
  (import "env" "memory" (memory 1))

  ;; $records holds three words a record, its start and end first. $shape holds three words for each run of fixed text:
  ;; its start, its end, and where in a row of $stride bytes at $cells the value after it goes (-1 for nowhere, -2 after
  ;; the last run). Cells are as in cells.ts. Returns how many of the $count records it split.
  (func (export "splitAlike")
    (param $records i32) (param $count i32) (param $shape i32) (param $cells i32) (param $stride i32) (result i32)
    (local $done i32) (local $at i32) (local $end i32) (local $run i32) (local $text i32) (local $rest i32)
    (local $cell i32) (local $from i32) (local $to i32) (local $word i32) (local $hits i32) (local $size i32)
    (local $block v128) (local $quotes v128) (local $backslashes v128) (local $controls v128)
    (local $zeros v128) (local $nines v128)
    (local.set $quotes (i8x16.splat (i32.const 0x22)))
    (local.set $backslashes (i8x16.splat (i32.const 0x5c)))
    (local.set $controls (i8x16.splat (i32.const 0x1f)))
    (local.set $zeros (i8x16.splat (i32.const 0x30)))
    (local.set $nines (i8x16.splat (i32.const 9)))
    (block $stop
      (loop $eachRecord
        (br_if $stop (i32.eq (local.get $done) (local.get $count)))
        (local.set $at (i32.load (local.get $records)))
        (local.set $end (i32.load offset=4 (local.get $records)))
        (local.set $run (local.get $shape))
        (local.set $cell (i32.const 0))
        (loop $markAbsent
          (i32.store (i32.add (local.get $cells) (local.get $cell)) (i32.const -1))
          (br_if $markAbsent (i32.lt_u (local.tee $cell (i32.add (local.get $cell) (i32.const 8))) (local.get $stride))))
        (block $matched
          (loop $eachRun
            (local.set $text (i32.load (local.get $run)))
            (local.set $rest (i32.sub (i32.load offset=4 (local.get $run)) (local.get $text)))
            (br_if $stop (i32.gt_u (i32.add (local.get $at) (local.get $rest)) (local.get $end)))
            (loop $compare
              ;; $size counts the bytes that are equal, up to 16.
              (local.set $size
                (i32.ctz
                  (i32.xor (i32.const -1)
                    (i8x16.bitmask (i8x16.eq (v128.load (local.get $at)) (v128.load (local.get $text)))))))
              (if (i32.lt_u (local.get $size) (local.get $rest))
                (then
                  (br_if $stop (i32.lt_u (local.get $size) (i32.const 16)))
                  (local.set $at (i32.add (local.get $at) (i32.const 16)))
                  (local.set $text (i32.add (local.get $text) (i32.const 16)))
                  (local.set $rest (i32.sub (local.get $rest) (i32.const 16)))
                  (br $compare))))
            (local.set $from (local.tee $at (i32.add (local.get $at) (local.get $rest))))
            (local.set $cell (i32.load offset=8 (local.get $run)))
            (br_if $matched (i32.eq (local.get $cell) (i32.const -2)))

            ;; Each kind of value sets $from and $to, and moves $at past itself.
            (local.set $word (i32.load (local.get $at)))
            (block $value
              (if (i32.eq (i32.and (local.get $word) (i32.const 0xff)) (i32.const 0x22))
                (then
                  (local.set $from (local.tee $to (i32.add (local.get $at) (i32.const 1))))
                  (loop $seekQuote
                    (br_if $stop (i32.ge_u (local.get $to) (local.get $end)))
                    (local.set $block (v128.load (local.get $to)))
                    (local.set $hits
                      (i8x16.bitmask
                        (v128.or
                          (v128.or
                            (i8x16.eq (local.get $block) (local.get $quotes))
                            (i8x16.eq (local.get $block) (local.get $backslashes)))
                          (i8x16.le_u (local.get $block) (local.get $controls)))))
                    (if (i32.eqz (local.get $hits))
                      (then
                        (local.set $to (i32.add (local.get $to) (i32.const 16)))
                        (br $seekQuote))))
                  (local.set $to (i32.add (local.get $to) (i32.ctz (local.get $hits))))
                  (br_if $stop (i32.ne (i32.load8_u (local.get $to)) (i32.const 0x22)))
                  (local.set $at (i32.add (local.get $to) (i32.const 1)))
                  (br $value)))
              ;; "null", "true" and "fals", as little-endian words.
              (if (i32.eq (local.get $word) (i32.const 0x6c6c756e))
                (then
                  (local.set $from (i32.const -2))
                  (local.set $at (i32.add (local.get $at) (i32.const 4)))
                  (br $value)))
              (if (i32.eq (local.get $word) (i32.const 0x65757274))
                (then
                  (local.set $to (local.tee $at (i32.add (local.get $at) (i32.const 4))))
                  (br $value)))
              (if (i32.eq (local.get $word) (i32.const 0x736c6166))
                (then
                  (br_if $stop (i32.ne (i32.load8_u offset=4 (local.get $at)) (i32.const 0x65)))
                  (local.set $to (local.tee $at (i32.add (local.get $at) (i32.const 5))))
                  (br $value)))
              (if (i32.eq (i32.and (local.get $word) (i32.const 0xff)) (i32.const 0x2d))
                (then (local.set $at (i32.add (local.get $at) (i32.const 1)))))
              ;; Bit i of $hits is set where byte i is no digit. A longer number fails to match the next run.
              (local.set $hits
                (i32.xor (i32.const -1)
                  (i32.or
                    (i8x16.bitmask
                      (i8x16.le_u (i8x16.sub (v128.load (local.get $at)) (local.get $zeros)) (local.get $nines)))
                    (i32.shl
                      (i8x16.bitmask
                        (i8x16.le_u (i8x16.sub (v128.load offset=16 (local.get $at)) (local.get $zeros)) (local.get $nines)))
                      (i32.const 16)))))
              (local.set $size (i32.ctz (local.get $hits)))
              (br_if $stop (i32.ge_u (i32.sub (local.get $size) (i32.const 1)) (i32.const 30)))
              (br_if $stop
                (i32.and (i32.eq (i32.load8_u (local.get $at)) (i32.const 0x30)) (i32.gt_u (local.get $size) (i32.const 1))))
              (local.set $to (i32.add (local.get $at) (local.get $size)))
              (if (i32.eq (i32.load8_u (local.get $to)) (i32.const 0x2e))
                (then
                  (br_if $stop (i32.and (i32.shr_u (local.get $hits) (local.get $size)) (i32.const 2)))
                  (local.set $to
                    (i32.add (local.get $at) (i32.ctz (i32.and (local.get $hits) (i32.sub (local.get $hits) (i32.const 1))))))))
              (local.set $at (local.get $to)))

            (if (i32.ge_s (local.get $cell) (i32.const 0))
              (then
                (local.set $cell (i32.add (local.get $cells) (local.get $cell)))
                (i32.store (local.get $cell) (local.get $from))
                (i32.store offset=4 (local.get $cell) (local.get $to))))
            (local.set $run (i32.add (local.get $run) (i32.const 12)))
            (br $eachRun)))
        (br_if $stop (i32.ne (local.get $at) (local.get $end)))
        (local.set $records (i32.add (local.get $records) (i32.const 12)))
        (local.set $cells (i32.add (local.get $cells) (local.get $stride)))
        (local.set $done (i32.add (local.get $done) (i32.const 1)))
        (br $eachRecord)))
    (local.get $done)))
