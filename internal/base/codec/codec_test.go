package codec

import (
	"bytes"
	"crypto/sha256"
	"testing"

	"github.com/ethereum/go-ethereum/common"
)

type sample struct {
	Height uint64
	Memo   []byte
}

var (
	value    = sample{5, []byte("hi")}
	encoding = "\xc4\x05\x82hi"
)

func TestAValueRoundTrips(t *testing.T) {
	got, err := Decode[sample](Encode(value))
	if string(Encode(value)) != encoding || err != nil || got.Height != 5 || string(got.Memo) != "hi" {
		t.Errorf("%x decodes to %v, %v", Encode(value), got, err)
	}
}

func TestAnyOtherEncodingIsRefused(t *testing.T) {
	for name, data := range map[string]string{
		"nothing":          "",
		"a trailing byte":  encoding + "\x00",
		"a missing field":  "\xc1\x05",
		"an extra field":   "\xc5\x05\x82hi\x01",
		"a padded integer": "\xc6\x82\x00\x05\x82hi",
		"a padded length":  "\xf8\x04\x05\x82hi",
		"a vast length":    "\xca\x05\xbf\x7f\xff\xff\xff\xff\xff\xff\xff",
	} {
		if got, err := Decode[sample]([]byte(data)); err == nil || got != nil {
			t.Errorf("%s decodes to %v", name, got)
		}
	}
}

func TestHashesAndStatementsStartWithTheirDomain(t *testing.T) {
	if Hash("block", value) != sha256.Sum256([]byte("dbscp/block\x00"+encoding)) {
		t.Error("wrong hash")
	}
	genesis := common.Hash{9}
	if got := Statement("vote", genesis, value); string(got) != "dbscp/vote\x00"+string(genesis[:])+encoding {
		t.Errorf("wrong statement %q", got)
	}
}

func TestATypeWithoutAnEncodingPanics(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a signed integer is encoded")
		}
	}()
	Encode(-1)
}

func FuzzWhatDecodesEncodesToTheSameBytes(f *testing.F) {
	f.Add([]byte(encoding))
	f.Fuzz(func(t *testing.T, data []byte) {
		if v, err := Decode[sample](data); err == nil && !bytes.Equal(Encode(v), data) {
			t.Fatalf("%x is a second encoding of %v", data, v)
		}
	})
}

func TestANewerFormatIsToldFromDamageWhateverFollowsIt(t *testing.T) {
	type stored struct{ Format, Value uint64 }
	if got, err := DecodeStored[stored]("it", 1, Encode(stored{1, 7})); err != nil || got.Value != 7 {
		t.Errorf("its own format gives %v, %v", got, err)
	}
	for data, want := range map[string]string{
		string(Encode([]any{uint(2), "other", "fields"})): "it has format 2, and this dbscp reads format 1: install a newer dbscp",
		string(Encode([]any{uint(1), "other", "fields"})): "it is damaged",
		string(Encode(stored{0, 7})):                      "it is damaged",
		"":                                                "it is damaged",
	} {
		if _, err := DecodeStored[stored]("it", 1, []byte(data)); err == nil || err.Error() != want {
			t.Errorf("%x gives %v, want %q", data, err, want)
		}
	}
}
