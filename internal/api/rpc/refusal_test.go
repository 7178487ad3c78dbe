package rpc

import (
	"encoding/json"
	"strconv"
	"testing"
)

func FuzzAnyRequestCanBeRefusedInJSON(f *testing.F) {
	for _, seed := range []string{``, `{"id":0}`, `[{"id":"a"},{}]`, `[]`, `[1]`, `{"id":`, `{"id":{"a":[]}}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, request []byte) {
		if r := refusal(request, codeLimit, "no"); !json.Valid(r) {
			t.Errorf("%q was refused with %q", request, r)
		}
	})
}

func FuzzABlocksNameIsAHashOrAnOrdinal(f *testing.F) {
	for _, seed := range []string{`7`, `"7"`, `"0x10"`, `"latest"`, `-1`, `1.5`, `""`, `18446744073709551616`, string(encode(ethHeader{}.Hash))} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var name blockName
		if json.Unmarshal(data, &name) != nil {
			return
		}
		if (name.hash == nil) == (name.ordinal == nil) {
			t.Fatalf("%q is %+v", data, name)
		}
		if n, err := strconv.ParseUint(string(data), 10, 64); err == nil && name.ordinal.or(n+1) != n {
			t.Errorf("%q is %+v", data, name.ordinal)
		}
	})
}
