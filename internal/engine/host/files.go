package host

import (
	"errors"
	"fmt"
	"strings"

	"github.com/dbscp/dbscp/internal/storage/disk"
)

// EachFile visits the files with a prefix, and deletes those that a crash left torn, for which visit
// returns [disk.ErrNotFound].
func EachFile(folder disk.Folder, prefix string, visit func(name string) error) error {
	names, err := folder.List()
	if err != nil {
		return err
	}
	for _, name := range names {
		if !strings.HasPrefix(name, prefix) {
			continue
		}
		if err = visit(name); errors.Is(err, disk.ErrNotFound) {
			err = folder.Delete(name)
		}
		if err != nil {
			return fmt.Errorf("held file %s: %w", name, err)
		}
	}
	return nil
}
