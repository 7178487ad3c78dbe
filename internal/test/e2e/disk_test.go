//go:build linux

package e2e

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/dbscp/dbscp/internal/test/vectors"
)

func TestAFullDiskPausesTheNodesAndLosesNothing(t *testing.T) {
	begin(t)
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=176m"); err != nil {
		vectors.Missing(t, "mounting a small disk needs root: %v", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	n := initNetwork(t, dir)
	n.start()
	l := startLoad(n)
	l.awaitReceipts()
	ballast := filepath.Join(dir, "ballast")

	// A disk that fills up slowly reaches the nodes' reserve first. They wait, and say why.
	fillDisk(t, ballast, 16<<20)
	await(t, "the nodes to notice", func() bool { return n.count("the disk is full") > validators/3 })
	for _, p := range n.nodes {
		p.awaitHealth(http.StatusServiceUnavailable)
	}
	l.resumes("space was freed", func() { must(t, os.Remove(ballast)) })
	if len(n.running()) != validators {
		t.Fatal("a node died while there was room in its reserve")
	}

	// One that loses its last byte under a write may kill a node, which is then restarted, as systemd would.
	fillDisk(t, ballast, 0)
	for _, p := range n.nodes {
		await(t, "the nodes to stall", func() bool { return p.health() != http.StatusOK })
	}
	l.resumes("space was freed on a wholly full disk", func() {
		must(t, os.Remove(ballast))
		n.start()
	})
	l.settle()
	n.stopAndVerify()
}

// fillDisk grows a file until only so many bytes are free.
func fillDisk(t *testing.T, path string, leave uint64) {
	file, err := os.Create(path)
	must(t, err)
	defer func() { must(t, file.Close()) }()
	for chunk := make([]byte, 1<<20); ; {
		var disk syscall.Statfs_t
		must(t, syscall.Statfs(path, &disk))
		if disk.Bavail*uint64(disk.Bsize) < leave {
			return
		}
		if _, err := file.Write(chunk); errors.Is(err, syscall.ENOSPC) {
			return
		} else {
			must(t, err)
		}
	}
}
