;; Finds each value's entry in a dictionary, adding those that are new. The table is open-addressed and at most half
;; full. Loads run up to eight bytes past a value. dictionary.ts names the same places in the memory:
;;   0x000000  slots: 16 bits each, an entry's index plus one, or 0 where empty
;;   0x020000  for each entry that is a byte array, its first eight bytes
;;   0x060000  their offsets
;;   0x090000  the entries, end to end, up to a megabyte
(module
  (memory (export "memory") 80 80)
  (global $size (export "size") (mut i32) (i32.const 0))
  (global $limit (mut i32) (i32.const 0))
  (global $bits (mut i32) (i32.const 0))

  ;; Empties the dictionary, which may then take `limit` entries: 2 to 32,768.
  (func (export "reset") (param $limit i32)
    (global.set $size (i32.const 0))
    (global.set $limit (local.get $limit))
    (global.set $bits (i32.sub (i32.const 33) (i32.clz (i32.sub (local.get $limit) (i32.const 1)))))
    (memory.fill (i32.const 0) (i32.const 0) (i32.shl (i32.const 2) (global.get $bits))))

  ;; For values of 4 or 8 bytes. Like addBytes, it writes a word at `found` for each, and returns 0 when it is full.
  (func (export "addWords") (param $at i32) (param $end i32) (param $width i32) (param $found i32) (result i32)
    (local $mask i64) (local $word i64) (local $shift i64) (local $wrap i32) (local $slot i32) (local $entry i32)
    (local.set $mask (select (i64.const -1) (i64.const 0xffffffff) (i32.eq (local.get $width) (i32.const 8))))
    (local.set $shift (i64.extend_i32_u (i32.sub (i32.const 64) (global.get $bits))))
    (local.set $wrap (i32.sub (i32.shl (i32.const 2) (global.get $bits)) (i32.const 1)))
    (loop $value
      (if (i32.ge_u (local.get $at) (local.get $end)) (then (return (i32.const 1))))
      (local.set $word (i64.and (i64.load (local.get $at)) (local.get $mask)))
      (local.set $slot (i32.shl
        (i32.wrap_i64 (i64.shr_u (i64.mul (local.get $word) (i64.const 0x9e3779b97f4a7c15)) (local.get $shift)))
        (i32.const 1)))
      (block $known
        (loop $probe
          (local.set $entry (i32.sub (i32.load16_u (local.get $slot)) (i32.const 1)))
          (if (i32.ge_s (local.get $entry) (i32.const 0))
            (then
              (br_if $known (i64.eq (local.get $word)
                (i64.and (i64.load offset=0x90000 (i32.mul (local.get $entry) (local.get $width))) (local.get $mask))))
              (local.set $slot (i32.and (i32.add (local.get $slot) (i32.const 2)) (local.get $wrap)))
              (br $probe))))
        (local.set $entry (global.get $size))
        (if (i32.eq (local.get $entry) (global.get $limit)) (then (return (i32.const 0))))
        (global.set $size (i32.add (local.get $entry) (i32.const 1)))
        (i32.store16 (local.get $slot) (global.get $size))
        (i64.store offset=0x90000 (i32.mul (local.get $entry) (local.get $width)) (local.get $word)))
      (i32.store (local.get $found) (local.get $entry))
      (local.set $found (i32.add (local.get $found) (i32.const 4)))
      (local.set $at (i32.add (local.get $at) (local.get $width)))
      (br $value))
    (unreachable))

  ;; For byte arrays. Each starts at `data` plus its offset, and the offsets lie from `at` to `end`.
  (func (export "addBytes") (param $at i32) (param $end i32) (param $data i32) (param $found i32) (result i32)
    (local $from i32) (local $length i32) (local $head i64) (local $hash i64) (local $shift i64) (local $wrap i32)
    (local $slot i32) (local $entry i32) (local $place i32) (local $stored i32)
    (local.set $shift (i64.extend_i32_u (i32.sub (i32.const 64) (global.get $bits))))
    (local.set $wrap (i32.sub (i32.shl (i32.const 2) (global.get $bits)) (i32.const 1)))
    (loop $value
      (if (i32.ge_u (local.get $at) (local.get $end)) (then (return (i32.const 1))))
      (local.set $from (i32.add (local.get $data) (i32.load (local.get $at))))
      (local.set $length (i32.sub (i32.load offset=4 (local.get $at)) (i32.load (local.get $at))))
      ;; A short value is all in its head, so neither hashing nor comparing branches on its length.
      (local.set $head (i64.and (i64.load (local.get $from)) (select
        (i64.sub (i64.shl (i64.const 1) (i64.extend_i32_u (i32.shl (local.get $length) (i32.const 3)))) (i64.const 1))
        (i64.const -1)
        (i32.lt_u (local.get $length) (i32.const 8)))))
      (local.set $hash (local.get $head))
      (if (i32.gt_u (local.get $length) (i32.const 8))
        (then (local.set $hash (call $hashLong (local.get $from) (local.get $length)))))
      (local.set $slot (i32.shl
        (i32.wrap_i64 (i64.shr_u (i64.mul (local.get $hash) (i64.const 0x9e3779b97f4a7c15)) (local.get $shift)))
        (i32.const 1)))
      (block $known
        (loop $probe
          (local.set $entry (i32.sub (i32.load16_u (local.get $slot)) (i32.const 1)))
          (if (i32.ge_s (local.get $entry) (i32.const 0))
            (then
              (local.set $place (i32.shl (local.get $entry) (i32.const 2)))
              (local.set $stored (i32.load offset=0x60000 (local.get $place)))
              (block $other
                (br_if $other
                  (i64.ne (local.get $head) (i64.load offset=0x20000 (i32.shl (local.get $entry) (i32.const 3)))))
                (br_if $other (i32.ne (local.get $length)
                  (i32.sub (i32.load offset=0x60004 (local.get $place)) (local.get $stored))))
                (br_if $known (i32.le_u (local.get $length) (i32.const 8)))
                (br_if $known (call $sameLong
                  (local.get $from) (i32.add (local.get $stored) (i32.const 0x90000)) (local.get $length))))
              (local.set $slot (i32.and (i32.add (local.get $slot) (i32.const 2)) (local.get $wrap)))
              (br $probe))))
        (local.set $entry (global.get $size))
        (if (i32.eqz (call $append (local.get $from) (local.get $length) (local.get $head)))
          (then (return (i32.const 0))))
        (i32.store16 (local.get $slot) (global.get $size)))
      (i32.store (local.get $found) (local.get $entry))
      (local.set $found (i32.add (local.get $found) (i32.const 4)))
      (local.set $at (i32.add (local.get $at) (i32.const 4)))
      (br $value))
    (unreachable))

  (func $append (param $from i32) (param $length i32) (param $head i64) (result i32)
    (local $place i32) (local $start i32) (local $end i32)
    (local.set $place (i32.shl (global.get $size) (i32.const 2)))
    (local.set $start (i32.load offset=0x60000 (local.get $place)))
    (local.set $end (i32.add (local.get $start) (local.get $length)))
    (if (i32.or (i32.eq (global.get $size) (global.get $limit)) (i32.gt_u (local.get $end) (i32.const 0x100000)))
      (then (return (i32.const 0))))
    (memory.copy (i32.add (local.get $start) (i32.const 0x90000)) (local.get $from) (local.get $length))
    (i32.store offset=0x60004 (local.get $place) (local.get $end))
    (i64.store offset=0x20000 (i32.shl (global.get $size) (i32.const 3)) (local.get $head))
    (global.set $size (i32.add (global.get $size) (i32.const 1)))
    (i32.const 1))

  ;; Here and in sameLong, the last word overlaps the one before it, which spares a loop over the odd bytes.
  (func $hashLong (param $at i32) (param $length i32) (result i64)
    (local $last i32) (local $hash i64)
    (local.set $last (i32.sub (i32.add (local.get $at) (local.get $length)) (i32.const 8)))
    (local.set $hash (i64.extend_i32_u (local.get $length)))
    (loop $word
      (local.set $hash (i64.mul (i64.xor (local.get $hash) (i64.load (local.get $at))) (i64.const 0x9e3779b97f4a7c15)))
      (local.set $hash (i64.xor (local.get $hash) (i64.shr_u (local.get $hash) (i64.const 32))))
      (local.set $at (i32.add (local.get $at) (i32.const 8)))
      (br_if $word (i32.lt_u (local.get $at) (local.get $last))))
    (i64.xor (local.get $hash) (i64.load (local.get $last))))

  ;; Compares from the end, and leaves out the heads.
  (func $sameLong (param $a i32) (param $b i32) (param $left i32) (result i32)
    (loop $word
      (local.set $left (i32.sub (local.get $left) (i32.const 8)))
      (if (i64.ne (i64.load (i32.add (local.get $a) (local.get $left)))
          (i64.load (i32.add (local.get $b) (local.get $left))))
        (then (return (i32.const 0))))
      (br_if $word (i32.gt_u (local.get $left) (i32.const 8))))
    (i32.const 1)))
