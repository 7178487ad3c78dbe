package genesisfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestOnlyAWrongChecksumIsDoubtedAndTheFileStillLoads(t *testing.T) {
	const right = "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266"
	g, text := sample()
	listed := strings.ToLower(g.Validators[1].Address.Hex())
	line := 1 + strings.Count(text[:strings.Index(text, listed)], "\n")
	for address, doubted := range map[string]bool{
		right: false, strings.ToLower(right): false, "0x" + strings.ToUpper(right[2:]): false, strings.Replace(right, "2266", "2267", 1): true,
	} {
		path := saved(t, strings.Replace(text, listed, address, 1))
		_, doubts, err := Inspect(path)
		if err != nil || (len(doubts) > 0) != doubted || !slices.Equal(doubts, Doubts(path)) {
			t.Errorf("%s: got %q, %v", address, doubts, err)
		} else if want := fmt.Sprintf("line %d: %s", line, address); doubted && !strings.Contains(doubts[0], want) {
			t.Errorf("got %q, want %q", doubts, want)
		}
	}
}
