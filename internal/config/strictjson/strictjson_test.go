package strictjson

import (
	"encoding/json"
	"net/netip"
	"reflect"
	"strings"
	"testing"
)

type item struct {
	Name string `json:"name"`
}

type document struct {
	Count uint8      `json:"count"`
	Host  netip.Addr `json:"host"`
	Items []item     `json:"items"`
}

const sample = `{
"count": 7,
"host": "127.0.0.1",
"items": [{"name": "a"},
 {"name": "Zoë B"}]
}`

var mistakes = []struct{ old, new, want string }{
	{`7`, `256`, "line 2: count: it must be a whole number without quotes, from 0 to 255"},
	{`7`, `"7"`, "line 2: count: it must be a whole number"},
	{`7`, `-1`, "line 2: count: it must be a whole number"},
	{`7`, `null`, "line 2: count: it must be a whole number"},
	{`"127.0.0.1"`, `1`, "line 3: host: it must be text"},
	{`127.0.0.1`, `here`, "line 3: host: ParseAddr"},
	{`"count"`, `"Count"`, `line 2: unknown key "Count": did you mean "count"?`},
	{`"count": 7,`, `"count": 7, "count": 8,`, `line 2: the key "count" is there twice`},
	{`"count": 7,`, ``, `the key "count" is missing`},
	{`{"name": "Zoë B"}`, `{}`, `line 5: items[1]: the key "name" is missing`},
	{`{"name": "a"}`, `"a"`, "line 4: items[0]: it must be an object"},
	{`"items": [`, `"items": {`, "line 4: items: it must be a list"},
	{`B"}]`, `B"}],`, "no comma before a closing bracket"},
	{`"count"`, "// note\n\"count\"", "line 2: invalid character '/'"},
	{"ë", "\xeb", "line 5: the text is not UTF-8"},
	{"\n}", "", "the file ends too soon"},
	{"\n}", "\n}{}", "more text after the closing brace"},
}

func TestAMistakeIsNamedWithItsLineAndKey(t *testing.T) {
	for _, m := range mistakes {
		err := Decode([]byte(strings.Replace(sample, m.old, m.new, 1)), new(document))
		if err == nil || !strings.Contains(err.Error(), m.want) {
			t.Errorf("with %q for %q: got %v, want %q", m.new, m.old, err, m.want)
		}
	}
}

func TestUnseenChangesToTextChangeNothing(t *testing.T) {
	want := document{7, netip.MustParseAddr("127.0.0.1"), []item{{"a"}, {"Zoë B"}}}
	for _, name := range []string{"Zoë B", "Zoe\u0308 B", "Zoë\u00a0B", "  Zoë  B ", `Zo\u00eb B`} {
		var got document
		if err := Decode([]byte(strings.Replace(sample, "Zoë B", name, 1)), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", name, got, err)
		}
	}
}

func FuzzDecodeAcceptsOnlyWhatTheStandardDecoderReadsAlike(f *testing.F) {
	f.Add([]byte(sample))
	for _, m := range mistakes {
		f.Add([]byte(strings.Replace(sample, m.old, m.new, 1)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var got, want document
		if err := Decode(data, &got); err != nil {
			if !strings.HasPrefix(err.Error(), "line ") {
				t.Fatalf("the error names no line: %v", err)
			}
			return
		}
		var loose struct {
			Count uint8
			Host  string
			Items []item
		}
		if err := json.Unmarshal(data, &loose); err != nil {
			t.Fatalf("accepted what is not JSON: %v", err)
		}
		want.Count = loose.Count
		want.Host, _ = netip.ParseAddr(Tidy(loose.Host))
		for _, it := range loose.Items {
			want.Items = append(want.Items, item{Tidy(it.Name)})
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}
