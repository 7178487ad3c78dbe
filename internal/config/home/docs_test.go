package home

import (
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/hashchain"
	"github.com/dbscp/dbscp/internal/base/coin"
	"github.com/dbscp/dbscp/internal/config/preset"
)

func TestTheDocsListEverySettingAndParameterWithItsValues(t *testing.T) {
	data, err := os.ReadFile("../../../docs/settings.md")
	must(t, err)
	rows, config := []string{"| `format` |"}, strings.NewReplacer("[\n  ", "[", ",\n]", "]").Replace(string(Defaults(DefaultBasePort).encode()))
	for line := range strings.Lines(config) {
		if key, value, ok := strings.Cut(strings.TrimSpace(line), " = "); ok && !strings.HasPrefix(key, "#") {
			rows = append(rows, fmt.Sprintf("| `%s` | `%s` |", key, value))
		}
	}
	for field := range reflect.TypeFor[hashchain.Genesis]().Fields() {
		rows = append(rows, fmt.Sprintf("| `%s` |", field.Tag.Get("json")))
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[hashchain.Params]()) {
		if field.Anonymous {
			continue
		}
		row := fmt.Sprintf("| `%s` |", strings.TrimSuffix(field.Tag.Get("json"), ",omitempty"))
		for _, name := range preset.Names {
			g, err := preset.Genesis(name)
			must(t, err)
			value := reflect.ValueOf(g.Params).FieldByIndex(field.Index).Interface()
			if field.Name == "Protocol" {
				value = g.Params.Version()
			}
			if amount, ok := value.(coin.Amount); ok {
				value = amount.InCoins()
			}
			text, err := json.Marshal(value)
			must(t, err)
			row += " " + strings.Trim(string(text), `"`) + " |"
		}
		rows = append(rows, row)
	}
	for _, row := range rows {
		if !strings.Contains(string(data), "\n"+row) {
			t.Errorf("docs/settings.md lacks the row %s", row)
		}
	}
	if listed := strings.Count(string(data), "\n| `"); listed != len(rows) {
		t.Errorf("docs/settings.md has %d rows, for %d keys", listed, len(rows))
	}
}
