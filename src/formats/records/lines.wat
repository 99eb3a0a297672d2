;; Finds lines, 32 bytes at a time. A line ends at LF, CRLF or CR.
(module
  (import "env" "memory" (memory 1))

  ;; Scans the bytes from 0 to $length for at most $most ended lines, and returns how many it found. Each is three
  ;; words at $table: its start, its end and its number from 0.
  (func (export "findLines") (param $length i32) (param $most i32) (param $table i32) (result i32)
    (local $block i32) (local $low v128) (local $high v128) (local $lf v128) (local $cr v128)
    (local $ends i32) (local $start i32) (local $end i32) (local $count i32)
    (local.set $lf (i8x16.splat (i32.const 0x0a)))
    (local.set $cr (i8x16.splat (i32.const 0x0d)))
    (block $done
      (loop $blocks
        (br_if $done (i32.ge_u (local.get $block) (local.get $length)))
        ;; Bit i of $ends is set where byte i of the block is LF or CR.
        (local.set $low (v128.load (local.get $block)))
        (local.set $high (v128.load offset=16 (local.get $block)))
        (local.set $ends
          (i32.or
            (i8x16.bitmask
              (v128.or (i8x16.eq (local.get $low) (local.get $lf)) (i8x16.eq (local.get $low) (local.get $cr))))
            (i32.shl
              (i8x16.bitmask
                (v128.or (i8x16.eq (local.get $high) (local.get $lf)) (i8x16.eq (local.get $high) (local.get $cr))))
              (i32.const 16))))
        (loop $bits
          (if (local.get $ends)
            (then
              (local.set $end (i32.add (local.get $block) (i32.ctz (local.get $ends))))
              (local.set $ends (i32.and (local.get $ends) (i32.sub (local.get $ends) (i32.const 1))))
              (br_if $done (i32.ge_u (local.get $end) (local.get $length)))
              ;; The LF of a CRLF has been stepped over already.
              (br_if $bits (i32.lt_u (local.get $end) (local.get $start)))
              (i32.store (local.get $table) (local.get $start))
              (i32.store offset=4 (local.get $table) (local.get $end))
              (i32.store offset=8 (local.get $table) (local.get $count))
              (local.set $table (i32.add (local.get $table) (i32.const 12)))
              (local.set $count (i32.add (local.get $count) (i32.const 1)))
              (local.set $start
                (i32.add
                  (i32.add (local.get $end) (i32.const 1))
                  (i32.eq (i32.load16_u (local.get $end)) (i32.const 0x0a0d))))
              (br_if $bits (i32.lt_u (local.get $count) (local.get $most)))
              (br $done))))
        (local.set $block (i32.add (local.get $block) (i32.const 32)))
        (br $blocks)))
    (local.get $count)))
