package disk

import (
	"errors"
	"fmt"
	"strings"
)

const maxNameBytes = 200

// CheckBatch refuses a batch that is past the limits of one atomic write, or has an empty key.
// Keys always count towards MaxBatchBytes.
func CheckBatch(batch []Entry) error {
	size := 0
	for _, entry := range batch {
		if len(entry.Key) == 0 {
			return errors.New("batch has an empty key")
		}
		size += len(entry.Key)
		if len(entry.Value) < LargeValue {
			size += len(entry.Value)
		}
	}
	if len(batch) > MaxBatchEntries || size > MaxBatchBytes {
		return fmt.Errorf("batch of %d entries and %d bytes is past the limit of %d and %d",
			len(batch), size, MaxBatchEntries, MaxBatchBytes)
	}
	return nil
}

// CheckName refuses a name that a Folder cannot hold.
func CheckName(name string) error {
	const alphabet = "abcdefghijklmnopqrstuvwxyz0123456789.-"
	if name == "" || name[0] == '.' || len(name) > maxNameBytes || strings.Trim(name, alphabet) != "" {
		return fmt.Errorf("file name %q must be 1 to %d of a-z, 0-9, dot and dash, and not start with a dot",
			name, maxNameBytes)
	}
	return nil
}
