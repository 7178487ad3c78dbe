package metrics

import (
	"io/fs"
	"strings"
	"testing"

	"github.com/dbscp/dbscp/internal/engine"
)

func TestADiskThatDoesNotAnswerIsNotShownAsFull(t *testing.T) {
	var failure error
	m := of(engine.Report{}, nil)
	m.ShowRoom(func() (uint64, uint64, error) { return 512, 2048, failure })
	check(t, m, "dbscp_disk_free_bytes 512", "dbscp_disk_size_bytes 2048")
	failure = fs.ErrNotExist
	if strings.Contains(check(t, m, "dbscp_responding 0"), "dbscp_disk_free_bytes") {
		t.Error("it shows room that it does not know")
	}
}
