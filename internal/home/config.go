package home

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/viper"

	"github.com/dbscp/dbscp/internal/suggest"
	"github.com/dbscp/dbscp/internal/textfile"
)

const maxConfigBytes = 4 << 20

// Settings reads config.toml, however an editor has saved it. Overrides, by key, come before the file.
func (h Home) Settings(overrides map[string]string) (Settings, error) {
	s := Defaults(DefaultBasePort)
	if err := h.check(); err != nil {
		return s, err
	}
	path := h.Path(ConfigFile)
	text, err := textfile.Read(path, maxConfigBytes)
	if err != nil {
		return s, err
	}
	v := viper.New()
	v.SetConfigType("toml")
	if err := v.ReadConfig(strings.NewReader(plain(text))); err != nil {
		return s, fmt.Errorf("%s: %w", path, explainTOML(err))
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
		return fmt.Errorf("unknown key %.40q: did you mean %q?", key, suggest.Nearest(key, keys))
	}
	items, isList := value.([]any)
	var values []string
	switch {
	case isList && !AllSettings[i].List:
		return fmt.Errorf("%s takes one value, not a list", key)
	case isList:
		for _, item := range items {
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
			text = strconv.AppendQuote(text, strings.ToLower(value.String()))
		case []string:
			text = append(text, '[')
			for _, item := range value {
				text = fmt.Appendf(text, "\n  %q,", item)
			}
			if len(value) > 0 {
				text = append(text, '\n')
			}
			text = append(text, ']')
		default:
			text = strconv.AppendQuote(text, fmt.Sprint(value))
		}
		text = append(text, '\n')
	}
	return text
}
