; Satisfiable exactly if the left limit is included in the right.
(set-logic QF_UF)
(declare-sort Name 0)
(declare-sort Binder 0)
(declare-sort Copy 0)
; Asks whether left limit 1 lies in right limit 1.
(declare-const choice0 Binder) ; what x is
(declare-const binder1 Binder) ; u of the block of new u, v
(declare-const choice2 Binder) ; what y is
(declare-const binder3 Binder) ; v of the block of new u, v
(declare-const choice4 Binder) ; what z is
(declare-const copy5 Copy) ; the copy of z at depth 1
(declare-const copy6 Copy) ; the copy of y at depth 1
(declare-const item7 Bool) ; B[x, y] (line 2) is placed
(declare-const item8 Bool) ; <{z}_x> (line 2) is placed
(declare-const copy9 Copy) ; the copy of x at depth 1
(assert (distinct binder1 binder3))
(assert (not (and (= choice4 binder3) (= choice2 binder3) (= copy5 copy6))))
(assert (=> item7 (and (= choice0 binder1) (= choice2 binder3) (= copy9 copy6))))
(assert (=> item8 (and (= choice4 binder3) (= choice0 binder1) (= copy5 copy9))))
(assert (and item7 item8))
(check-sat)
