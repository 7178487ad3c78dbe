package trace

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
)

func writeText(w io.Writer, rows int, header, row string) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, header)
	for i := range rows {
		fmt.Fprintf(out, row, i, i+1, i)
	}
	return out.Flush()
}

func writeParquet(w io.Writer, rows int) error {
	type row struct {
		From  string `parquet:"from"`
		To    string `parquet:"to"`
		Value int64  `parquet:"value"`
	}
	out := parquet.NewGenericWriter[row](w, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1<<20))
	for i := range rows {
		must(out.Write([]row{{fmt.Sprintf("0x%040x", i), fmt.Sprintf("0x%040x", i+1), int64(i)}}))
	}
	return out.Close()
}

// BenchmarkMemoryIsLevel reports the most live heap during a read, which should not grow with the rows.
func BenchmarkMemoryIsLevel(b *testing.B) {
	compressed := func(header, row string) func(io.Writer, int) error {
		return func(w io.Writer, rows int) error {
			out := must(zstd.NewWriter(w, zstd.WithEncoderLevel(zstd.SpeedFastest)))
			defer func() { _ = out.Close() }()
			return writeText(out, rows, header, row)
		}
	}
	for _, format := range []struct {
		name  string
		write func(io.Writer, int) error
	}{
		{"csv.zst", compressed("from,to,value\n", "0x%040x,0x%040x,%d\n")},
		{"jsonl.zst", compressed("", `{"from":"0x%040x","to":"0x%040x","value":"%d"}`+"\n")},
		{"parquet", writeParquet},
	} {
		for _, rows := range []int{100_000, 10_000_000} {
			b.Run(fmt.Sprint(format.name, "/", rows), func(b *testing.B) {
				file := must(os.Create(filepath.Join(b.TempDir(), "trace")))
				if err := format.write(file, rows); err != nil || file.Close() != nil {
					b.Fatal(err)
				}
				var peak uint64
				for b.Loop() {
					seen := 0
					counts, err := Source{Paths: []string{file.Name()}}.Read(b.Context(), func(Transfer) error {
						if seen++; seen%(rows/10) == 0 {
							runtime.GC()
							runtime.GC() // the second empties the writer's pools
							var stats runtime.MemStats
							runtime.ReadMemStats(&stats)
							peak = max(peak, stats.HeapAlloc)
						}
						return nil
					})
					if err != nil || counts.Transfers != rows {
						b.Fatalf("%+v, %v", counts, err)
					}
				}
				b.ReportMetric(float64(peak)/(1<<20), "live-MiB")
			})
		}
	}
}
