package wallet

import (
	"context"
	"fmt"
	"time"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/internal/base/coin"
)

// Outcome is an operation that the beacon has carried out.
type Outcome struct {
	*Way
	Epoch     epoch.Number `json:"epoch"`     // in which it did
	Validator *Validator   `json:"validator"` // afterwards
	Next      string       `json:"next"`      // what follows, for people
}

func (o *Operator) operate(ctx context.Context, op epoch.Operation, value coin.Amount) (*Outcome, error) {
	before := o.own()
	w, err := o.sender.send(ctx, o.net, epoch.StakingAddress, value, epoch.EncodeOperation(op), Delivered)
	if err != nil {
		return nil, err
	}
	if w.Refusal != "" {
		refund := ""
		if !value.IsZero() {
			refund = fmt.Sprintf(", and refunded its %s coins", value.InCoins())
		}
		return nil, fmt.Errorf("the beacon refused operation %v%s: %s", w.Hash, refund, w.Refusal)
	}
	block, err := ask[struct {
		Epoch epoch.Number
	}](ctx, o.sender.Node, "dbscp_getBeaconBlock", max(w.DeliveredBlock, w.Block))
	if err == nil {
		err = o.readRegistry(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("operation %v is done, but its result could not be read: %s", w.Hash, err.Error())
	}
	return &Outcome{w, block.Epoch, o.own(), o.next(op, before, block.Epoch)}, nil
}

// next says what follows from an operation applied in an epoch.
func (o *Operator) next(op epoch.Operation, before *Validator, now epoch.Number) string {
	rules := &o.net.Params.Rules
	// A change first shows in the table that the close of this epoch freezes.
	first := epoch.FirstRenewable(now)
	from := fmt.Sprintf("from epoch %d, %s", first, within(rules, uint64(first-now)))
	votes := before != nil && before.Role == Roles[epoch.Senate]
	switch op := op.(type) {
	case *epoch.Create:
		if op.Role == epoch.House {
			return "Keep its node running. It does not vote, and shares the house's rewards as each epoch closes."
		}
		return fmt.Sprintf("Its node makes and registers its own epoch keys. If it does so in this epoch, it votes %s.", from)
	case *epoch.Update:
		if op.Peer != before.Peer || Roles[op.Role] != before.Role {
			return fmt.Sprintf("The change reaches the table of voters %s. Until then, keep running the node that votes now.", from)
		}
		return "The change is in force."
	case *epoch.Deposit:
		if votes {
			return fmt.Sprintf("It votes with the new stake %s.", from)
		}
		return "The stake is in force."
	case *epoch.Withdraw:
		paid := fmt.Sprintf("%s coins are paid out when epoch %d closes, %s, and can be slashed until then.",
			op.Amount.InCoins(), now+epoch.Number(rules.WithdrawalEpochs), within(rules, rules.WithdrawalEpochs+1))
		if votes {
			return fmt.Sprintf("%s They stop voting from epoch %d.", paid, first)
		}
		return paid
	case *epoch.ChangeStatus:
		switch {
		case votes && op.Online:
			return fmt.Sprintf("If its node is running, it votes %s.", from)
		case votes:
			return fmt.Sprintf("It stops voting %s. Keep its node running until then.", from)
		case op.Online:
			return "It shares the house's rewards again."
		}
		return "It earns no rewards until dbscp stake online."
	}
	return "Any rewards have been sent to the operator's account: dbscp history shows them."
}

// within says how long it is until so many epochs have closed, the current one included.
func within(rules *epoch.Rules, closes uint64) string {
	length := rules.EpochTime.Duration()
	return fmt.Sprintf("in about %v to %v", time.Duration(closes-1)*length, time.Duration(closes)*length)
}
