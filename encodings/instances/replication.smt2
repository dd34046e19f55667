; Satisfiable exactly if the left limit is included in the right.
(set-logic QF_UF)
(declare-sort Name 0)
(declare-sort Binder 0)
(declare-sort Copy 0)
; Asks whether left limit 1 lies in right limit 1.
(declare-const item0 Bool) ; B[x, y] (line 2) is placed
(assert (=> item0 false))
(assert item0)
(check-sat)
