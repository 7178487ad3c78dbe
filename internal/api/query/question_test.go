package query

import (
	"bytes"
	"testing"

	"github.com/ethereum/go-ethereum/common"

	"github.com/dbscp/dbscp/shard"
)

func FuzzAQuestionHasOneEncoding(f *testing.F) {
	for _, q := range []question{
		&accountsQuestion{7, []common.Address{{1}, {2}}}, &nonceQuestion{7, common.Address{1}}, &txBlockQuestion{7, 1, 3},
		&lookupQuestion{7, common.Hash{1}, shard.Set{3}}, &historyQuestion{7, common.Address{1}, 25, newest},
		&pastQuestion{7, []common.Address{{1}}}, &poolQuestion{7, 1, 25, nil}, &poolQuestion{7, 1, 25, &common.Address{1}},
	} {
		if _, err := decodeQuestion(encodeQuestion(q)); err != nil {
			f.Fatalf("%T: %v", q, err)
		}
		f.Add(encodeQuestion(q))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if q, err := decodeQuestion(data); err == nil && !bytes.Equal(encodeQuestion(q), data) {
			t.Errorf("%x decodes to %+v", data, q)
		}
	})
}

func FuzzACursorSurvivesBeingWrittenOut(f *testing.F) {
	for _, seed := range []string{"", newest.String(), cursor{}.String(), "not a cursor", "AAAA"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parseCursor(text)
		if err != nil {
			return
		}
		if again, err := parseCursor(c.String()); err != nil || *again != *c {
			t.Errorf("%q: %+v became %+v, %v", text, c, again, err)
		}
	})
}
