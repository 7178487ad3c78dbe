package epoch

import (
	"github.com/dbscp/dbscp/internal/base/coin"
)

// Slash punishes a validator of this registry for signing twice. The pool takes slash_percent of
// its stake, bonded or not, and all its unsettled rewards. The rest unbonds, and it never returns.
func (r *Registry) Slash(at Moment, v *Validator) {
	r.unbond(at, v, v.Stake)
	forfeit := r.settle(v)
	v.Status = Expelled
	for i := range v.Unbonding {
		w := &v.Unbonding[i]
		fine := w.Amount.Percent(at.Rules.SlashPercent)
		w.Amount, _ = w.Amount.Sub(fine)
		forfeit = forfeit.Plus(fine)
	}
	r.Pool.Unshared = r.Pool.Unshared.Plus(forfeit)
}

// releaseDue queues the withdrawals that fall due, and reports whether nothing of v is left.
func (r *Registry) releaseDue(v *Validator, closing Number) (gone bool) {
	var paid coin.Amount
	for len(v.Unbonding) > 0 && v.Unbonding[0].Due <= closing {
		paid, v.Unbonding = paid.Plus(v.Unbonding[0].Amount), v.Unbonding[1:]
	}
	gone = v.Stake.IsZero() && len(v.Unbonding) == 0 && v.Status != Expelled
	if gone {
		paid = paid.Plus(r.settle(v))
	}
	r.pay(v.Address, paid, [32]byte{})
	return gone
}
