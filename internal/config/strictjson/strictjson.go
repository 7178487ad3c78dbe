// Package strictjson decodes JSON files that people edit. Every key must be there, once, and no other,
// and each error names its line and its key. The standard decoder does none of that.
package strictjson

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/dbscp/dbscp/internal/config/usertext"
)

// Decode fills the struct that v points to. Its fields may be strings, unsigned integers,
// text unmarshalers, and structs and slices of those. Text goes through [Tidy].
func Decode(data []byte, v any) error {
	// The standard decoder would quietly replace each such byte, and so change a name.
	line := 0
	for text := range bytes.Lines(data) {
		if line++; !utf8.Valid(text) {
			return fmt.Errorf("line %d: the text is not UTF-8: save the file as UTF-8, not in a code page", line)
		}
	}
	d := &decoder{Decoder: json.NewDecoder(bytes.NewReader(data)), fields: map[reflect.Type]map[string][]int{}}
	d.UseNumber()
	err := d.value(reflect.ValueOf(v).Elem())
	if err == nil {
		if _, end := d.Token(); errors.Is(end, io.EOF) {
			return nil
		}
		err = errors.New("there is more text after the closing brace")
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file ends too soon")
	} else if _, syntax := errors.AsType[*json.SyntaxError](err); syntax {
		err = fmt.Errorf("%w (JSON has no comments, and no comma before a closing bracket)", err)
	}
	line = 1 + bytes.Count(data[:d.InputOffset()], []byte("\n"))
	if len(d.path) == 0 {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return fmt.Errorf("line %d: %s: %w", line, bytes.TrimPrefix(d.path, []byte(".")), err)
}

// Tidy undoes what editors and clipboards do to text unseen: it composes accents, makes each run of
// spaces of any width one plain space, and trims them from the ends.
func Tidy(text string) string {
	return strings.Join(strings.FieldsFunc(norm.NFC.String(text), func(r rune) bool { return unicode.Is(unicode.Zs, r) }), " ")
}

type decoder struct {
	*json.Decoder
	path   []byte // to the value being read; an error leaves it there
	fields map[reflect.Type]map[string][]int
}

func (d *decoder) value(v reflect.Value) error {
	token, err := d.Token()
	if err != nil {
		return err
	}
	text, isText := token.(string)
	text = Tidy(text)
	unmarshaler, takesText := v.Addr().Interface().(encoding.TextUnmarshaler)
	switch {
	case (takesText || v.Kind() == reflect.String) && !isText:
		return errors.New("it must be text in double quotes")
	case takesText:
		return unmarshaler.UnmarshalText([]byte(text))
	case v.Kind() == reflect.String:
		v.SetString(text)
		return nil
	case v.Kind() == reflect.Struct && token == json.Delim('{'):
		return d.object(v)
	case v.Kind() == reflect.Struct:
		return errors.New("it must be an object, in braces")
	case v.Kind() == reflect.Slice && token == json.Delim('['):
		return d.list(v)
	case v.Kind() == reflect.Slice:
		return errors.New("it must be a list, in brackets")
	}
	number, _ := token.(json.Number)
	n, err := strconv.ParseUint(string(number), 10, v.Type().Bits())
	if err != nil {
		return fmt.Errorf("it must be a whole number without quotes, from 0 to %d", ^uint64(0)>>(64-v.Type().Bits()))
	}
	v.SetUint(n)
	return nil
}

func (d *decoder) object(v reflect.Value) error {
	fields, here := d.fieldsOf(v.Type()), len(d.path)
	var seen []string
	for d.More() {
		token, err := d.Token()
		if err != nil {
			return err
		}
		key, _ := token.(string)
		if fields[key] == nil {
			return fmt.Errorf("unknown key %.40q: did you mean %q?", key, usertext.Nearest(key, slices.Sorted(maps.Keys(fields))))
		}
		if slices.Contains(seen, key) {
			return fmt.Errorf("the key %q is there twice", key)
		}
		seen, d.path = append(seen, key), append(append(d.path, '.'), key...)
		if err := d.value(v.FieldByIndex(fields[key])); err != nil {
			return err
		}
		d.path = d.path[:here]
	}
	if _, err := d.Token(); err != nil || len(seen) == len(fields) {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		optional := strings.HasSuffix(v.Type().FieldByIndex(fields[key]).Tag.Get("json"), ",omitempty")
		if !optional && !slices.Contains(seen, key) {
			return fmt.Errorf("the key %q is missing", key)
		}
	}
	return nil
}

func (d *decoder) list(v reflect.Value) error {
	here := len(d.path)
	for i := 0; d.More(); i++ {
		v.Set(reflect.Append(v, reflect.Zero(v.Type().Elem())))
		d.path = fmt.Appendf(d.path, "[%d]", i)
		if err := d.value(v.Index(i)); err != nil {
			return err
		}
		d.path = d.path[:here]
	}
	_, err := d.Token()
	return err
}

func (d *decoder) fieldsOf(t reflect.Type) map[string][]int {
	if d.fields[t] == nil {
		d.fields[t] = map[string][]int{}
		for _, field := range reflect.VisibleFields(t) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" {
				d.fields[t][key] = field.Index
			}
		}
	}
	return d.fields[t]
}
