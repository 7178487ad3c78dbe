package descriptor

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAChangedFileIsRefusedByItsName(t *testing.T) {
	_, all := samples()
	all[0].Time++
	path := filepath.Join(t.TempDir(), "descriptor.json")
	if err := os.WriteFile(path, all[0].Encode(), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); err == nil || !strings.HasPrefix(err.Error(), path+": the signature does not match") {
		t.Errorf("got %v", err)
	}
}
