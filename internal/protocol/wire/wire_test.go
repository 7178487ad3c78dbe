package wire

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/epoch"
	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/link"
	"github.com/dbscp/dbscp/internal/base/transfer"
	"github.com/dbscp/dbscp/internal/cert"
	"github.com/dbscp/dbscp/internal/protocol/proof"
	"github.com/dbscp/dbscp/internal/test/promise"
)

// sample returns a message in which every field has a value, and every list one element.
func sample(message reflect.Type) Message {
	m := reflect.New(message)
	fill(m.Elem())
	return m.Interface()
}

func fill(v reflect.Value) {
	switch {
	case !v.CanSet():
	case v.CanUint():
		v.SetUint(1)
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString("text")
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case v.Kind() == reflect.Array:
		fill(v.Index(0))
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i))
		}
	}
}

func TestEveryMessageSurvivesItsOwnWayAndNoOther(t *testing.T) {
	for _, kind := range kinds {
		sent := sample(kind.message)
		data, lane := Encode(sent)
		if got, err := Decode(&link.Packet{Lane: lane, Data: data}); err != nil || !reflect.DeepEqual(got, sent) {
			t.Errorf("%T came back as %+v: %v", sent, got, err)
		}
		if _, err := Decode(&link.Packet{Lane: lane, Gossip: true, Data: data}); (err == nil) != kind.gossip {
			t.Errorf("%T by gossip: %v", sent, err)
		}
		for name, p := range map[string]*link.Packet{
			"on another lane": {Lane: (lane + 1) % link.Lanes, Data: data},
			"cut short":       {Lane: lane, Data: data[:len(data)-1]},
			"padded":          {Lane: lane, Data: append(data, 0)},
		} {
			if _, err := Decode(p); err == nil {
				t.Errorf("%T was accepted %s", sent, name)
			}
		}
	}
}

func TestEveryMessageKeepsItsBytesAndItsWay(t *testing.T) {
	var messages []string
	for _, kind := range kinds {
		data, lane := Encode(sample(kind.message))
		messages = append(messages, fmt.Sprintf("%s lane=%d gossip=%t %x", kind.message.Name(), lane, kind.gossip, sha256.Sum256(data)))
	}
	promise.Keep(t, "wire.txt", messages)
}

func TestAMessageOfNoKindOrPastItsLanesLimitIsRefused(t *testing.T) {
	large, lane := Encode(&Offer{Transactions: [][]byte{make([]byte, link.Transactions.MaxBytes())}})
	for _, data := range [][]byte{nil, {byte(len(kinds)), 0xc0}, large} {
		if _, err := Decode(&link.Packet{Lane: lane, Data: data}); err == nil {
			t.Errorf("a message of %d bytes was accepted", len(data))
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, kind := range kinds {
		data, _ := Encode(sample(kind.message))
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for lane := range link.Lanes {
			m, err := Decode(&link.Packet{Lane: lane, Data: data})
			if err != nil {
				continue
			}
			if again, _ := Encode(m); !bytes.Equal(again, data) {
				t.Errorf("%x is a second encoding of %x", data, again)
			}
		}
	})
}

func TestAMessageOfCountlessTinyItemsIsRefusedBeforeItIsBuilt(t *testing.T) {
	data, lane := Encode(&Body{Hints: make([]transfer.Hint, 1<<20)})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := Decode(&link.Packet{Lane: lane, Data: data})
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; err == nil || allocated > uint64(len(data)) {
		t.Errorf("decoding %d bytes allocated %d, with error %v", len(data), allocated, err)
	}
}

func TestTheDensestHonestMessagesAreAccepted(t *testing.T) {
	table := &epoch.Epoch{Table: make(epoch.Table, epoch.MaxValidators)}
	for _, m := range []Message{
		&Verdicts{Each: make([]Verdict, link.Transactions.MaxBytes()/64)}, // no transfer is as short as its signature
		&GetKeys{Members: make([]cert.Member, epoch.MaxValidators)},
		&Past{Blocks: slices.Repeat([]*hashchain.Block{{}}, 20_000)},
		&Leaps{Leaps: slices.Repeat([]*proof.Leap{{Opens: table}}, 4)},
	} {
		data, lane := Encode(m)
		if _, err := Decode(&link.Packet{Lane: lane, Data: data}); err != nil {
			t.Errorf("%T: %v", m, err)
		}
	}
}
