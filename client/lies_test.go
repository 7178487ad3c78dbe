package client_test

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"testing"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/chaintest"
)

// alteration is one small change to one field.
type alteration struct {
	field string
	apply func()
}

// alterations lists a change for each number, hash, string of bytes and list within a value.
func alterations(field string, v reflect.Value) (all []alteration) {
	add := func(suffix string, apply func()) { all = append(all, alteration{field + suffix, apply}) }
	flip := func(b reflect.Value) { b.SetUint(b.Uint() ^ 1) }
	switch kind := v.Kind(); {
	case v.Type() == reflect.TypeFor[coin.Amount]():
		add("", func() { v.Set(reflect.ValueOf(v.Interface().(coin.Amount).Plus(coin.Wei(1)))) })
	case v.CanUint():
		add("+1", func() { v.SetUint(v.Uint() + 1) })
		add("-1", func() { v.SetUint(v.Uint() - 1) })
	case kind == reflect.Pointer && v.IsNil():
		add(" set", func() { v.Set(reflect.New(v.Type().Elem())) })
	case kind == reflect.Pointer:
		return alterations(field, v.Elem())
	case kind == reflect.Struct:
		for f, value := range v.Fields() {
			if f.IsExported() {
				all = append(all, alterations(field+"."+f.Name, value)...)
			}
		}
	case kind == reflect.Array:
		add("", func() { flip(v.Index(v.Len() - 1)) })
	case kind == reflect.Slice && v.Len() == 0:
		add(" longer", func() { v.Set(reflect.MakeSlice(v.Type(), 1, 1)) })
	case kind == reflect.Slice:
		add(" shorter", func() { v.SetLen(v.Len() - 1) })
		if v.Type().Elem().Kind() == reflect.Uint8 {
			add("", func() { flip(v.Index(v.Len() - 1)) })
			break
		}
		// The items of a list are checked alike, so its two ends stand for all.
		for i := 0; i < v.Len(); i += max(v.Len()-1, 1) {
			all = append(all, alterations(fmt.Sprintf("%s[%d]", field, i), v.Index(i))...)
		}
	default:
		panic(fmt.Sprint("no alteration for ", field, " of type ", v.Type()))
	}
	return all
}

// alterEach asks a question once for each alteration of a method's answer. Each must be refused,
// but for those of fields that the question does not rest on, which must leave the result as it is.
func alterEach(t *testing.T, n *node, method, unused string, ask func() (any, error)) {
	t.Helper()
	n.lie = nil
	truth, err := ask()
	if err != nil {
		t.Fatal(err)
	}
	harmless := regexp.MustCompile("^" + method + "(" + unused + ")$")
	for i, count := 0, 1; i < count; i++ {
		field := ""
		n.lie = func(asked string, answer any) {
			if asked == method && field == "" {
				all := alterations(method, reflect.ValueOf(answer).Elem())
				field, count = all[i].field, len(all)
				all[i].apply()
			}
		}
		switch got, err := ask(); {
		case field == "":
			t.Fatalf("the client never asked for %s", method)
		case err == nil && !reflect.DeepEqual(got, truth):
			t.Errorf("%s: the client believed %+v, where the truth is %+v", field, got, truth)
		case err == nil && !harmless.MatchString(field):
			t.Errorf("%s: the client did not notice", field)
		case err != nil && !errors.Is(err, client.ErrInvalid) && !errors.Is(err, client.ErrStale):
			t.Errorf("%s: the node is not blamed: %v", field, err)
		}
	}
}

// A Merkle root does not fix the length of its list, and these paths' positions are in their leaves.
const pathSize = `.*(Path|InBlock)\.Size[+-]1`

func TestEachAlteredFieldOfALeapOrAHeadIsRefused(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.CloseEpoch()
	n.Commit()
	sync := func() (any, error) {
		c, err := n.dial(t, client.Config{})
		if err != nil {
			return nil, err
		}
		return c.Sync(t.Context())
	}
	alterEach(t, n, "leaps", "", sync)

	n = startNode(t)
	n.Commit()
	alterEach(t, n, "latest", "", sync)
}

func TestEachAlteredFieldOnTheWayToACheckpointIsRefused(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.CloseEpoch()
	n.Commit()
	start := func() (any, error) {
		c, err := n.dial(t, client.Config{Checkpoint: n.checkpoint()})
		if err != nil {
			return nil, err
		}
		return c.Save(), nil
	}
	alterEach(t, n, "decided", "", start)
	// The leap gives only the table and where to look for its hash, which the checkpoint vouches for.
	alterEach(t, n, "leaps", `\[0\]\.Closing\.(Decision|Keys|Header\.[^H]).*`, start)
}

func TestEachAlteredFieldOfAnAccountsProofIsRefused(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.pay(2, bob)
	n.pay(3, bob)
	c := n.synced(t, client.Config{})
	alterEach(t, n, "account", pathSize, func() (any, error) { return c.Account(t.Context(), bob) })
}

func TestEachAlteredFieldOfATransfersProofsIsRefused(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	old := n.pay(1, bob)
	n.CloseEpoch()
	recent := n.pay(2, bob)
	n.pay(3, bob)
	c := n.synced(t, client.Config{})
	proveOld := func() (any, error) { return c.Transfer(t.Context(), old) }
	for _, method := range []string{"transaction", "relay", "tip"} {
		alterEach(t, n, method, pathSize, proveOld)
	}
	alterEach(t, n, "decided", `\.(Decision|Keys).*`, proveOld) // a hash vouches for an old header
	alterEach(t, n, "decided", "", func() (any, error) { return c.Transfer(t.Context(), recent) })
}

func TestAnOmittedRelayIsNoticed(t *testing.T) {
	n := startNode(t)
	hash := n.pay(5, bob)
	c := n.synced(t, client.Config{})
	for _, omit := range []func(**proof.Accounts){
		func(p **proof.Accounts) { (*p).InFlight[0].Relays = (*p).InFlight[0].Relays[1:] },
		func(p **proof.Accounts) { (*p).InFlight = nil },
		func(p **proof.Accounts) { (*p).InFlight, (*p).Tip.Tip.Inbox = nil, nil },
	} {
		lieAbout(n, "account", omit)
		_, err := c.Account(t.Context(), bob)
		wantError(t, err, client.ErrInvalid)
	}
	lieAbout(n, "relay", func(p **proof.Relay) { *p = nil })
	_, err := c.Transfer(t.Context(), hash)
	wantError(t, err, client.ErrInvalid)
}

func TestATrueProofOfSomethingElseIsRefused(t *testing.T) {
	n := startNode(t)
	first, second := n.pay(1, bob), n.pay(2, bob)
	c := n.synced(t, client.Config{})
	var earlier *proof.Transaction
	lieAbout(n, "transaction", func(p **proof.Transaction) {
		if earlier == nil {
			earlier = *p
		}
		*p = earlier
	})
	if _, err := c.Transfer(t.Context(), first); err != nil {
		t.Fatal(err)
	}
	_, err := c.Transfer(t.Context(), second)
	wantError(t, err, client.ErrInvalid)

	lieAbout(n, "account", func(p **proof.Accounts) { (*p).Tip, (*p).InFlight = *proof.ProveTip(n.State, 0), nil })
	_, err = c.Account(t.Context(), bob)
	wantError(t, err, client.ErrInvalid)
}

func TestAHeadNeedsAQuorumAndOnlyItsKeys(t *testing.T) {
	n := startNode(t)
	header := &n.Commit().Block.Header
	signedBy := func(members ...cert.Member) error {
		lieAbout(n, "latest", func(d **proof.Decided) {
			(*d).Decision = *n.Decide(header, members...)
			clear((*d).Keys[3].Proof.Possession[:])
		})
		c, err := n.dial(t, client.Config{})
		if err == nil {
			_, err = c.Sync(t.Context())
		}
		return err
	}
	wantError(t, signedBy(0, 1), client.ErrInvalid)
	wantError(t, signedBy(0, 1, 2), nil)
	wantError(t, signedBy(0, 1, 3), client.ErrInvalid)
}

func TestOneBadLeapVoidsItsWholeRun(t *testing.T) {
	n := startNode(t)
	for range 4 {
		n.CloseEpoch()
	}
	n.Commit()
	for bad := range 4 {
		lieAbout(n, "leaps", func(leaps **[]*proof.Leap) { (**leaps)[bad].Closing.Decision.Index++ })
		c, err := n.dial(t, client.Config{})
		if err != nil {
			t.Fatal(err)
		}
		before := string(c.Save())
		_, err = c.Sync(t.Context())
		if wantError(t, err, client.ErrInvalid); string(c.Save()) != before {
			t.Fatalf("the client moved, though leap %d is bad", bad)
		}
	}
}

func TestLeakedKeysOfAPastEpochCannotForgeAnOldTransfer(t *testing.T) {
	n := startNode(t)
	n.pay(1, bob)
	n.CloseEpoch()
	n.Commit()
	c := n.synced(t, client.Config{})

	// The same validators sign another epoch 0, which the node serves under the true head.
	fork := chaintest.New(n.Genesis)
	forged := fork.Transfer(alice, carol, coin.Coins(1000), nil)
	n.Finals[0] = fork.Commit(forged)
	_, err := c.Transfer(t.Context(), forged.Hash)
	wantError(t, err, client.ErrInvalid)
}
