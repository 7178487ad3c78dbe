package client_test

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/client"
	"github.com/dbscp/dbscp/internal/protocol/proof"
)

const magic = "dbscp light client\n"

func TestASavedStateResumesWithoutLeaping(t *testing.T) {
	n := startNode(t)
	n.CloseEpoch()
	n.Commit()
	state := n.synced(t, client.Config{}).Save()
	n.Commit()
	lieAbout(n, "leaps", func(**[]*proof.Leap) { t.Error("it leapt again") })
	if head, err := n.synced(t, client.Config{State: state}).Sync(t.Context()); err != nil || head.Hash != n.State.HeadHash() {
		t.Fatalf("the head is %v, %v", head, err)
	}
}

func TestAStateThatCannotBeUsedIsRefusedWithTheCause(t *testing.T) {
	n := startNode(t)
	n.Commit()
	state := n.synced(t, client.Config{}).Save()
	changed := func(i int) []byte {
		data := slices.Clone(state)
		data[i]++
		return data
	}
	for cause, states := range map[string][][]byte{
		"not a light client's": {{}, []byte("{}"), changed(0)},
		"has format 3":         {slices.Concat([]byte(magic), []byte{3}, state[len(magic)+1:])},
		"damaged":              {[]byte(magic), state[:len(state)-1], changed(len(magic)), changed(len(state) / 2), changed(len(state) - 1), append(slices.Clone(state), 0)},
	} {
		for _, bad := range states {
			_, err := n.dial(t, client.Config{State: bad})
			wantText(t, err, cause)
		}
	}
	n.Genesis.Time++
	_, err := n.dial(t, client.Config{State: state})
	wantText(t, err, "another network")
}

func FuzzAStateThatLoadsSavesTheSame(f *testing.F) {
	n := startNode(f)
	n.CloseEpoch()
	state := n.synced(f, client.Config{}).Save()
	f.Add(state[:len(state)-sha256.Size])
	f.Add([]byte(magic + "\x01\xc0"))
	f.Fuzz(func(t *testing.T, body []byte) {
		sum := sha256.Sum256(body)
		state := slices.Concat(body, sum[:])
		if c, err := n.dial(t, client.Config{State: state}); err == nil && !bytes.Equal(c.Save(), state) {
			t.Fatalf("%x was saved again as %x", state, c.Save())
		}
	})
}
