package home

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/viper"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

const maxConfigBytes = 4 << 20

// Settings reads config.toml, however an editor has saved it. Overrides, by key, come before the file.
func (h Home) Settings(overrides map[string]string) (Settings, error) {
	s := Defaults(DefaultBasePort)
	if err := h.check(); err != nil {
		return s, err
	}
	path := h.Path(ConfigFile)
	text, err := usertext.ReadFile(path, maxConfigBytes)
	if err != nil {
		return s, err
	}
	v := viper.New()
	v.SetConfigType("toml")
	if err := v.ReadConfig(strings.NewReader(plain(text))); err != nil {
		return s, fmt.Errorf("%s: %w", path, explainTOML(err))
	}
	if err := checkKeys(plain(text)); err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	for key, value := range overrides {
		v.Set(key, value)
	}
	for _, key := range slices.Sorted(slices.Values(v.AllKeys())) {
		if err := s.Set(key, v.Get(key)); err != nil {
			if _, overridden := overrides[key]; !overridden {
				err = fmt.Errorf("%s: %w", path, err)
			}
			return s, err
		}
	}
	return s, nil
}

// checkKeys refuses what viper would pass over in silence: a key that is there in two cases, of which
// it keeps either, and a table with nothing in it.
func checkKeys(text string) error {
	var file map[string]any
	if err := toml.Unmarshal([]byte(text), &file); err != nil {
		return explainTOML(err)
	}
	spellings := map[string]string{}
	for _, key := range slices.Sorted(maps.Keys(file)) {
		if other, twice := spellings[strings.ToLower(key)]; twice {
			return fmt.Errorf("%.40q and %.40q are the same key: keep one", other, key)
		}
		spellings[strings.ToLower(key)] = key
		if table, ok := file[key].(map[string]any); ok && !holdsValue(table) {
			return fmt.Errorf("unknown table [%.40s]: the file has no tables, only lines of key = value", key)
		}
	}
	return nil
}

func holdsValue(table map[string]any) bool {
	for _, value := range table {
		if inner, ok := value.(map[string]any); !ok || holdsValue(inner) {
			return true
		}
	}
	return false
}

// explainTOML adds the likely cause, as the parser takes any unquoted text for a broken number.
func explainTOML(err error) error {
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return fmt.Errorf(`line %d: %w (a line is key = value, and text needs straight quotes: sync = "leap")`, line, syntax)
	}
	if parsing, ok := errors.AsType[viper.ConfigParseError](err); ok {
		return parsing.Unwrap()
	}
	return err
}

// plain mends what TOML refuses and no setting depends on: line ends of any system, no-break spaces,
// and comments saved in a code page.
func plain(text []byte) string {
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ").Replace(strings.ToValidUTF8(string(text), "\ufffd"))
}

// Set gives a setting a value from TOML, or from a flag, where commas separate the items of a list.
func (s *Settings) Set(key string, value any) error {
	i := slices.IndexFunc(AllSettings, func(setting Setting) bool { return setting.Key == key })
	if i < 0 {
		var keys []string
		for _, setting := range AllSettings {
			keys = append(keys, setting.Key)
		}
		return fmt.Errorf("unknown key %.40q: did you mean %q?", key, usertext.Nearest(key, keys))
	}
	items, isList := value.([]any)
	var values []string
	switch {
	case isList && !AllSettings[i].List:
		return fmt.Errorf("%s takes one value, not a list", key)
	case isList:
		for _, item := range items {
			switch item.(type) {
			case []any, map[string]any:
				return fmt.Errorf(`%s takes a plain list, as in ["a", "b"], with no list or table inside`, key)
			}
			values = append(values, strings.TrimSpace(fmt.Sprint(item)))
		}
	case AllSettings[i].List:
		values = strings.FieldsFunc(fmt.Sprint(value), func(r rune) bool { return r == ',' || r == ' ' })
	default:
		values = []string{strings.TrimSpace(fmt.Sprint(value))}
	}
	if err := AllSettings[i].set(s, values); err != nil {
		return fmt.Errorf("%s is %.200q: %w", key, strings.Join(values, ", "), err)
	}
	return nil
}

// encode lays the file out itself, as go-toml puts text in single quotes, and scripts that edit the
// file look for the double ones of the manual.
func (s Settings) encode() []byte {
	text := []byte("# A flag of dbscp node, and then a DBSCP_ variable, comes before the same setting here.\n")
	for _, setting := range AllSettings {
		text = fmt.Appendf(text, "\n# %s\n%s = ", setting.Help, setting.Key)
		switch value := setting.get(&s).(type) {
		case bool:
			text = strconv.AppendBool(text, value)
		case uint64:
			text = strconv.AppendUint(text, value, 10)
		case slog.Level:
			text = append(text, quote(strings.ToLower(value.String()))...)
		case []string:
			text = append(text, '[')
			for _, item := range value {
				text = fmt.Appendf(text, "\n  %s,", quote(item))
			}
			if len(value) > 0 {
				text = append(text, '\n')
			}
			text = append(text, ']')
		default:
			text = append(text, quote(fmt.Sprint(value))...)
		}
		text = append(text, '\n')
	}
	return text
}

// quote leaves any text that needs an escape to go-toml, as Go's escapes are not all TOML's.
func quote(text string) string {
	if quoted := strconv.Quote(text); quoted == `"`+text+`"` {
		return quoted
	}
	line, _ := toml.Marshal(map[string]string{"v": text}) // any text has an encoding
	return strings.TrimSpace(strings.TrimPrefix(string(line), "v ="))
}
