package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/dbscp/dbscp/internal/config/version"
)

// Record is what it takes to repeat a run.
type Record struct {
	Parameters any      `json:"parameters"`
	Seed       uint64   `json:"seed"`
	Version    string   `json:"version"`
	Commit     string   `json:"commit"`
	Hardware   Hardware `json:"hardware"`
	Date       string   `json:"date"`
}

// Hardware is the machine that a run was made on.
type Hardware struct {
	CPU         string `json:"cpu"`
	Cores       int    `json:"cores"` // that the process may use
	MemoryBytes int64  `json:"memory_bytes,omitempty"`
	System      string `json:"system"`
	Go          string `json:"go"`
}

// NewRecord describes a run on this machine, now.
func NewRecord(parameters any, seed uint64) Record {
	h := Hardware{
		CPU: cmp.Or(kernelSays("/proc/cpuinfo", "model name"), "unknown CPU"), Cores: runtime.GOMAXPROCS(0),
		System: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version(),
	}
	if _, err := fmt.Sscanf(kernelSays("/proc/meminfo", "MemTotal"), "%d kB", &h.MemoryBytes); err == nil {
		h.MemoryBytes <<= 10
	}
	return Record{parameters, seed, version.String(), cmp.Or(version.Commit(), "unknown"), h, time.Now().UTC().Format(time.RFC3339)}
}

// kernelSays returns a field of one of Linux's descriptions of the machine, or "" elsewhere.
func kernelSays(path, field string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == field {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// Table returns the record as names and values.
func (r Record) Table() Table {
	var parameters strings.Builder
	encoder := json.NewEncoder(&parameters)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(r.Parameters) // plain numbers and texts
	t := NewTable("record", "This run", "item", "%s", "value", "%v")
	t.Add("parameters", strings.TrimSpace(parameters.String()))
	t.Add("seed", r.Seed)
	t.Add("version", r.Version)
	t.Add("commit", r.Commit)
	h, memory := r.Hardware, ""
	if h.MemoryBytes > 0 {
		memory = fmt.Sprintf(", %.0f GB", float64(h.MemoryBytes)/1e9)
	}
	t.Add("hardware", fmt.Sprintf("%s, %d cores%s, %s, %s", h.CPU, h.Cores, memory, h.System, h.Go))
	t.Add("date", r.Date)
	return t
}
