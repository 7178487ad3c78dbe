package archive_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dbscp/dbscp/internal/archive"
	"github.com/dbscp/dbscp/shard"
)

// counted returns bytes that anyone can make again: the SHA-256 of "0", "1" and so on.
func counted(n int) (data []byte) {
	for i := 0; len(data) < n; i++ {
		sum := sha256.Sum256(fmt.Append(nil, i))
		data = append(data, sum[:]...)
	}
	return data[:n]
}

func sealOf(blocks [][]byte) (*archive.Segment, *archive.Coded) {
	coded := archive.Code(archive.Pack(blocks))
	return archive.SegmentOf(&archive.Seal{First: 7, Last: shard.Height(6 + len(blocks)), Bytes: uint64(len(coded.Segment())), Root: coded.Root()}), coded
}

// Every keeper's files depend on these. If a new version of the library changes one, keep the old version.
func TestThePiecesAreAFormat(t *testing.T) {
	for _, v := range []struct {
		bytes, pieceBytes int
		lastPiece, root   string
	}{
		{1, 64, "5c00000000000000", "0x6d63f43d0c8dd14f117054be7470de58c1fca509081e5e98a7281ffef8c3a0d5"},
		{8192, 64, "ffcf74556f6c5f91", "0x79a31d67f7209c12f672731fc256f733ce2003f3b71414eaed73b646dfad0585"},
		{8193, 128, "4772decfea91855c", "0x72cfc388f3ce4cfbee0086a284cdb48da8d5ed5e157a53e8b084da2dae58929f"},
		{1_100_000, 8640, "b4de931d18319084", "0x4a078a18b6af6bc862dd27df9460191ba3bdc802616eab9b70534e300a6dcd0f"},
	} {
		coded := archive.Code(counted(v.bytes))
		last := coded.Piece(archive.Slots - 1).Data
		if start := fmt.Sprintf("%x", last[:8]); len(last) != v.pieceBytes || start != v.lastPiece || coded.Root().Hex() != v.root {
			t.Errorf("%d bytes: the last piece has %d bytes from %s, under the root %v", v.bytes, len(last), start, coded.Root())
		}
	}
}

func TestAnyHalfOfThePiecesRebuildsASegmentAndNoFewerDo(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{1, 8188, 8189, 300_000} {
		seal, coded := sealOf([][]byte{counted(size)})
		for try := range 20 {
			order := random.Perm(archive.Slots)
			if try == 0 { // only those that do not have the segment as it is
				slices.SortFunc(order, func(a, b int) int { return b - a })
			}
			var pieces []*archive.Piece
			for _, slot := range order[:archive.Needed+try*6] {
				pieces = append(pieces, coded.Piece(archive.Slot(slot)))
			}
			if rebuilt, err := seal.Rebuild(pieces); err != nil || !bytes.Equal(rebuilt.Segment(), coded.Segment()) {
				t.Fatalf("%d pieces do not rebuild %d bytes: %v", len(pieces), size, err)
			}
			if _, err := seal.Rebuild(pieces[:archive.Needed-1]); err == nil {
				t.Fatal("too few pieces rebuilt a segment")
			}
		}
	}
}

func TestASealProvesOnlyItsOwnPiecesInTheirSlots(t *testing.T) {
	seal, coded := sealOf([][]byte{counted(50_000)})
	_, other := sealOf([][]byte{counted(50_001)})
	for slot := range archive.Run(0, archive.Slots).All() {
		if !seal.Proves(coded.Piece(slot)) || seal.Proves(other.Piece(slot)) {
			t.Fatalf("slot %d is misjudged", slot)
		}
	}
	for name, spoil := range map[string]func(*archive.Piece){
		"another slot": func(p *archive.Piece) { p.Slot++ },
		"a wrong byte": func(p *archive.Piece) { p.Data[9]++ },
		"a short one":  func(p *archive.Piece) { p.Data = p.Data[1:] },
		"a wrong path": func(p *archive.Piece) { p.Path[7][0]++ },
	} {
		p := coded.Piece(3)
		p.Data = bytes.Clone(p.Data)
		if spoil(p); seal.Proves(p) {
			t.Errorf("a piece with %s is proved", name)
		}
	}
	if _, err := seal.Code(append(bytes.Clone(coded.Segment()), 0)); err == nil {
		t.Error("a segment with a zero more, which has the same pieces, passed for the seal's")
	}
	if _, err := seal.Code(other.Segment()[:seal.Bytes]); err == nil {
		t.Error("another segment passed for the seal's")
	}
}

func TestOneBlockIsReadFromTheFewPiecesThatHaveIt(t *testing.T) {
	var blocks [][]byte
	for i := range 300 {
		blocks = append(blocks, counted(1 + i*i%7000)[i%2*(i*i%7000):])
	}
	seal, coded := sealOf(blocks)
	unpacked, err := seal.Unpack(coded.Segment())
	if err != nil || !slices.EqualFunc(unpacked, blocks, bytes.Equal) {
		t.Fatalf("the segment does not unpack: %v", err)
	}
	for i, block := range blocks {
		h := seal.First + shard.Height(i)
		span, err := seal.Locate(h, seal.Read(seal.Offsets(h), coded.Piece))
		if err != nil || !bytes.Equal(seal.Read(span, coded.Piece), block) || seal.Covering(span).Len() > 3 {
			t.Fatalf("block %d is misread, from %d pieces: %v", h, seal.Covering(span).Len(), err)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(archive.Pack([][]byte{{1}, {2, 3}}), uint16(1))
	f.Add([]byte{0, 0, 0, 9, 0, 0, 0, 8, 1, 2}, uint16(1))
	f.Add([]byte{0, 0, 0, 5, 1, 2}, uint16(0))
	f.Fuzz(func(t *testing.T, segment []byte, more uint16) {
		seal := archive.SegmentOf(&archive.Seal{First: 1, Last: 1 + shard.Height(more), Bytes: uint64(len(segment))})
		if blocks, err := seal.Unpack(segment); err == nil && !bytes.Equal(archive.Pack(blocks), segment) {
			t.Error("a segment has two layouts")
		}
	})
}

func BenchmarkCode(b *testing.B) {
	segment := counted(archive.FullBytes)
	b.SetBytes(archive.FullBytes)
	for b.Loop() {
		archive.Code(segment)
	}
}
