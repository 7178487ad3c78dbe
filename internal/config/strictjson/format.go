package strictjson

import (
	"encoding/json"
	"errors"
	"fmt"
)

// DecodeFormat is [Decode] for a file whose key "format" must have this value at most. The format is read
// first, wherever it stands, since a newer file may have keys that v lacks.
func DecodeFormat(data []byte, v any, format uint64) error {
	var file struct{ Format uint64 }
	_ = json.Unmarshal(data, &file) // Decode says better what is wrong
	if file.Format > format {
		return fmt.Errorf("it has format %d, and this dbscp reads format %d: install a newer dbscp", file.Format, format)
	}
	if err := Decode(data, v); err != nil {
		return err
	}
	if file.Format == 0 {
		return errors.New("format is 0: it must be 1 or more")
	}
	return nil
}
